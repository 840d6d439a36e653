import { InvalidArgumentError, Option, type Command } from 'commander';
import { LOOPBACK } from '../../common/loopback';
import { plural, printable, toJson } from '../../common/text';

import { DEFAULT_PORT } from '../../frames/header';
import { MAX_CHANNELS } from '../../server/limits';
import { startSimulator, type Faults, type Simulator, type SimulatorTelegram } from '../../simulator';
import { ODD_FRAMES } from '../../simulator/faults';
import { MAX_QUEUED, MAX_WAIT } from '../../simulator/limits';
import { DEFAULT_TUNNELS } from '../../simulator/settings';
import { interrupted } from '../interrupt';
import { addKeyringOptions, keyringOf, type KeyringFlags } from '../keyring-flags';
import { planOf } from '../plan';
import { openProject } from '../project';
import { addReplayOptions, prepareReplay, type ReplayFlags } from '../replay';
import { say } from '../say';
import { narrateTunnels, servicesOf } from '../../server/wording';
import { deviceWish, grantWishes, type DeviceWish } from '../simulated-devices';
import { formatTable, padCell } from '../table';
import { valueText } from '../telegram-output';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends KeyringFlags, ReplayFlags, Omit<Faults, 'outage' | 'noFreeTunnel' | 'noFeatures'> {
  host: string;
  port: number;
  tunnels?: number;
  address?: string;
  name?: string;
  routing?: boolean;
  discovery?: boolean;
  busmonitor?: boolean;
  diagnosis?: boolean;
  house: boolean;
  lively?: boolean;
  project?: string;
  building?: string;
  password?: string;
  encoding?: string;
  device?: DeviceWish[];
  json?: boolean;
  quiet?: boolean;
  freeTunnel: boolean;
  features: boolean;
  hangUpEvery?: number;
  rebootEvery?: number;
  outageEvery?: number;
  busOutageEvery?: number;
  downtime?: number;
}

const DEFAULT_OUTAGE = 5000;
/** Lines are skipped while a reader of stdout is this many bytes behind. */
const MAX_UNREAD = 4 << 20;

function chance(text: string): number {
  const [, number, percent] = /^(\d*\.?\d+)(%?)$/.exec(text) ?? [];
  const value = Number(number) / (percent ? 100 : 1);
  if (value <= 1) return value;
  throw new InvalidArgumentError('Expected a chance from 0 to 1, or from 0% to 100%.');
}

function asText(telegram: SimulatorTelegram): string {
  const { source, service, destination, name = '' } = telegram;
  const action = service?.replace('GroupValue_', '').toLowerCase() ?? 'control';
  const cells = [padCell(source, 9), padCell(action, 8), padCell(destination, 8), padCell(name, 30)];
  const mark =
    telegram.secured === undefined ? [] : [telegram.secured ? '(secured)' : '(ignored by Data Secure)'];
  return [...cells, printable(valueText(telegram)), ...mark].join('  ').trimEnd();
}

function asJson(telegram: SimulatorTelegram): string {
  return toJson({ ...telegram, data: telegram.data.toString('hex') });
}

function narrate(simulator: Simulator, { json, project, building }: Flags): void {
  const { addresses } = simulator.addressBook;
  const { length } = simulator.actuators;
  if (building !== undefined) say(`Simulating ${plural(length, 'device')} of ${building}.`);
  if (project !== undefined)
    say(`Serving ${plural(addresses.length, 'group address', 'group addresses')} of ${project}.`);
  else if (building === undefined)
    process.stderr.write(formatTable(addresses.map((info) => [info.address, info.dpt ?? '', info.name])));
  narrateTunnels(simulator, 'simulator', say);
  let skipped = 0;
  simulator.on('telegram', (telegram) => {
    if (process.stdout.writableLength > MAX_UNREAD) {
      skipped++;
      return;
    }
    if (skipped > 0) say(`${skipped} telegrams were not printed: the output was not read.`);
    skipped = 0;
    process.stdout.write(`${json ? asJson(telegram) : asText(telegram)}\n`);
  });
}

/** Starts the faults that come again and again, and gives the way to stop them. */
function schedule(
  simulator: Simulator,
  { hangUpEvery, rebootEvery, outageEvery, busOutageEvery, downtime }: Flags,
): () => void {
  const recoveries = new Map<string, NodeJS.Timeout>();
  const strike = (fault: 'outage' | 'busOutage'): void => {
    const set = (on: boolean): void => simulator.setFaults({ ...simulator.faults, [fault]: on });
    set(true);
    recoveries.set(
      fault,
      setTimeout(() => set(false), downtime ?? DEFAULT_OUTAGE),
    );
  };
  const every = (interval: number | undefined, act: () => void): NodeJS.Timeout | undefined =>
    interval === undefined ? undefined : setInterval(act, interval);
  const timers = [
    every(hangUpEvery, () => simulator.hangUp()),
    every(rebootEvery, () => simulator.reboot(downtime)),
    every(outageEvery, () => strike('outage')),
    every(busOutageEvery, () => strike('busOutage')),
  ];
  return () => [...timers, ...recoveries.values()].forEach(clearTimeout);
}

function checkSchedule({ rebootEvery, outageEvery, busOutageEvery, downtime }: Flags): void {
  const outageInterval = Math.min(outageEvery ?? Infinity, busOutageEvery ?? Infinity);
  if (downtime !== undefined && rebootEvery === undefined && outageInterval === Infinity) {
    throw new UsageError('--downtime needs --reboot-every or --outage-every, or --bus-outage-every');
  }
  if ((downtime ?? 0) >= (rebootEvery ?? Infinity) || (downtime ?? DEFAULT_OUTAGE) >= outageInterval) {
    throw new UsageError('the gateway would never be back: --downtime must be shorter than the interval');
  }
}

async function simulate(flags: Flags): Promise<void> {
  checkSchedule(flags);
  const keyring = await keyringOf(flags);
  const { host, port, address, tunnels, name, routing, discovery, lively, project } = flags;
  const { loss, duplication, reordering, delay, busDelay, buffer, confirmation, zeroEndpoint, seed } = flags;
  const network = { loss, duplication, reordering, delay, seed };
  const { busOutage, connectDelay, answerFrom, ignoreTunnelAddress, copyControlByte, oddFrames } = flags;
  const oddities = {
    connectDelay,
    answerFrom,
    ignoreTunnelAddress,
    copyControlByte,
    oddFrames,
    zeroEndpoint,
  };
  const lacks = { noFreeTunnel: !flags.freeTunnel, noFeatures: !flags.features };
  const building = await planOf({ building: flags.building });
  const play = await prepareReplay(flags);
  const house = flags.house && project === undefined && !building && !play;
  const speed = play ? undefined : flags.speed;
  if (speed === Infinity) throw new UsageError('--speed max needs --replay');
  if (speed !== undefined && !house && !building)
    throw new UsageError('--speed needs --replay, --building or the house');
  const simulator = await startSimulator({
    host,
    port,
    address,
    tunnels,
    name,
    routing,
    discovery,
    busMonitor: flags.busmonitor,
    diagnosis: flags.diagnosis || flags.device !== undefined,
    lively,
    house,
    speed,
    building,
    addressBook:
      project === undefined ? undefined : await openProject(project, flags.password, flags.encoding),
    secure: keyring && { keyring },
    faults: { ...network, ...oddities, ...lacks, busDelay, buffer, confirmation, busOutage },
  });
  grantWishes(simulator, flags.device);
  const stopped = interrupted();
  if (!flags.quiet) narrate(simulator, flags);
  const services = servicesOf(simulator, !!routing);
  say(`Listening on ${simulator.host}:${simulator.port} (${services}). Ctrl-C stops it.`);
  const unschedule = schedule(simulator, flags);
  try {
    // The end of a replay leaves the simulator running, and its failure does not.
    await (play ? Promise.race([stopped, play(simulator).then(() => stopped)]) : stopped);
  } finally {
    unschedule();
    await simulator.close();
  }
}

export function register(program: Command): void {
  const wait = integerFrom(0, MAX_WAIT);
  const interval = integerFrom(1, MAX_WAIT);
  addKeyringOptions(
    addReplayOptions(program.command('simulate')),
    'be its gateway, with its tunnels and keys',
  )
    .description('run a KNXnet/IP gateway with a virtual house behind it')
    .option('--host <address>', 'local IPv4 address to listen on; 0.0.0.0 is all', LOOPBACK)
    .option('--port <number>', 'UDP and TCP port; 0 is any free one', integerFrom(0, 65_535), DEFAULT_PORT)
    .option(
      '--tunnels <count>',
      `how many tunnels there are (default: ${DEFAULT_TUNNELS})`,
      integerFrom(0, MAX_CHANNELS),
    )
    .option('--address <address>', 'individual address of the gateway; picks one of a keyring')
    .option('--name <text>', 'the name that searches show')
    .option('--routing', 'also be a router, on the interface of --host')
    .option('--discovery', 'answer multicast searches; --routing does too')
    .option('--busmonitor', 'also grant bus monitor tunnels')
    .option(
      '--diagnosis',
      "for check and device: the gateway gives its counters, and a project's devices send its values; --device does too",
    )
    .option('--project <file>', 'serve the addresses of an ETS project or export, in place of the house')
    .option('--building <file>', 'be a twin of this building: its lights report, and its blinds travel')
    .option('--password <text>', 'password of the project (or KNX_PROJECT_PASSWORD)')
    .option('--encoding <name>', 'code page of an export, if it is not detected')
    .option('--no-house', 'an empty bus')
    .addOption(new Option('--lively', 'the house makes traffic by itself').conflicts(['project', 'building']))
    .option('--json', 'print telegrams as JSON lines')
    .addOption(new Option('--quiet', 'print only where it listens').conflicts('json'))
    .optionsGroup('Faults (times in milliseconds, chances such as 0.1 or 10%):')
    .option('--loss <chance>', 'datagrams are lost', chance)
    .option('--duplication <chance>', 'datagrams arrive twice', chance)
    .option('--reordering <chance>', 'datagrams are overtaken', chance)
    .option('--seed <number>', 'seed of these three (default: 1)', integerFrom(0, 0xffff_ffff))
    .option('--delay <time>', 'frames travel this long, each way', wait)
    .option('--bus-delay <time>', 'the bus takes this long for a telegram', wait)
    .option('--buffer <count>', 'the gateway holds only this many telegrams', integerFrom(1, MAX_QUEUED))
    .addOption(
      new Option('--confirmation <kind>', 'how telegrams are confirmed').choices([
        'positive',
        'negative',
        'none',
        'early',
      ]),
    )
    .addOption(
      new Option('--zero-endpoint <answer>', 'to clients behind NAT').choices([
        'accept',
        'refuse',
        'ignore',
        'ignoreHeartbeat',
      ]),
    )
    .option(
      '--device <address[:faults]>',
      'add a device, or give one faults: silent, busy, mute, unloaded, halted, tool-key, keeps-address, abrupt-restart, needs-connection, programming, loss=, duplication=, delay=',
      deviceWish,
    )
    .option('--no-free-tunnel', 'refuse every client')
    .option('--connect-delay <time>', 'take this long to grant a tunnel', wait)
    .option('--answer-from <address>', 'send datagrams from this other address of the host')
    .option('--ignore-tunnel-address', 'grant the first free tunnel, whichever is asked for')
    .option('--no-features', 'ignore requests for tunnelling features')
    .option('--copy-control-byte', 'confirm and lose telegrams with control byte 0xBE')
    .addOption(new Option('--odd-frames <kinds...>', 'send frames that are odd').choices(ODD_FRAMES))
    .option('--bus-outage', 'the bus has no power')
    .addOption(
      new Option('--bus-outage-every <time>', 'the bus loses power')
        .argParser(interval)
        .conflicts('busOutage'),
    )
    .option('--hang-up-every <time>', 'disconnect all clients', interval)
    .option('--reboot-every <time>', 'forget all clients without a word', interval)
    .option('--outage-every <time>', 'drop off the network', interval)
    .option(
      '--downtime <time>',
      `how long a reboot (default: 0) or an outage (${DEFAULT_OUTAGE}) lasts`,
      wait,
    )
    .addHelpText(
      'after',
      examples(
        'knxwire simulate --lively',
        'knxwire simulate --project house.knxproj',
        'knxwire simulate --building building.yaml --speed 10',
        'knxwire simulate --replay day.xml --speed 60',
        'knxwire simulate --keyring house.knxkeys',
        'knxwire simulate --loss 10% --bus-delay 20 --buffer 8 --reboot-every 60000',
      ),
    )
    .action(simulate);
}
