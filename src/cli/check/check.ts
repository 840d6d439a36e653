import { KnxError } from '../../common/errors';
import { plural } from '../../common/text';
import { sleep } from '../../common/wait';
import type { Port } from '../../core/port';
import type { AddressBook } from '../../ets';
import { formatIndividualAddress } from '../../frames/address';
import { BusLoad, sizeOnWire } from '../../frames/bus-load';
import type { GatewayInfo, Management } from '../../management';
import { ProjectDevices } from '../project-devices';
import { askDevices, isMissing, isPassive, judgeDevices, unexpectedDevice } from './devices';
import { inOrder, type Collected, type Report, type Summary } from './report';
import { judgeStatuses, readStatuses, statusAddresses } from './status';
import { Traffic } from './traffic';

/** From here on, telegrams wait noticeably for the bus, and a burst has little room. */
const HIGH_LOAD = 40;

export interface CheckOptions {
  /** How long to listen before anything is sent, in milliseconds. */
  readonly listen: number;
  /** Whether to look for devices that the project does not have. */
  readonly scan: boolean;
  readonly signal: AbortSignal;
  step(this: void, text: string): void;
  progress(this: void, done: number, total: number, what: string): void;
}

/** Our own questions would count as load, so it is measured before them. */
async function measureLoad(port: Port, { listen, signal, step }: CheckOptions): Promise<Summary['busLoad']> {
  if (listen === 0) return null;
  step(`Listening for ${plural(Math.round(listen / 1000), 'second')}.`);
  // The measure counts whole seconds, and these begin with the listening.
  const start = performance.now();
  const load = new BusLoad(0);
  const stop = port.subscribeAll(({ frame, secured }) =>
    load.count(sizeOnWire(frame, secured), performance.now() - start),
  );
  await sleep(listen, { signal }).finally(stop);
  const percents = load.samples(undefined, listen).map(({ percent }) => percent);
  if (percents.length === 0) return null;
  return { mean: Math.round(load.percent(undefined, listen)), peak: Math.round(Math.max(...percents)) };
}

function judgeLoad(
  load: Summary['busLoad'],
  gateway: GatewayInfo | undefined,
  { findings, notes }: Collected,
): void {
  if (load && load.mean >= HIGH_LOAD) {
    findings.push({
      kind: 'busLoad',
      address: null,
      name: null,
      problem: `was busy ${load.mean} % of the time, so commands wait and bursts may be lost.`,
      advice:
        'Find the busiest addresses with "knxwire monitor", and let their devices send less often. With routing, this figure is the sum of all lines.',
    });
  }
  const { overflowsToKnx, overflowsToIp } = gateway ?? {};
  if (overflowsToKnx)
    notes.push(
      `The gateway has dropped ${plural(overflowsToKnx, 'telegram')} for the bus since it started, because its queue was full.`,
    );
  if (overflowsToIp)
    notes.push(
      `The gateway has dropped ${plural(overflowsToIp, 'telegram')} for the network since it started, because its queue was full.`,
    );
}

/** Holds a project against the live bus. It only asks, and changes nothing. */
export async function checkProject(
  port: Port,
  management: Management,
  book: AddressBook,
  options: CheckOptions,
): Promise<Report> {
  const { signal, step, progress } = options;
  const project = new ProjectDevices(book);
  const collected: Collected = { findings: [], notes: [] };
  const { findings, notes } = collected;
  const statuses = statusAddresses(book, project);
  const traffic = new Traffic(book);
  let outage = false;
  const stops = [
    port.subscribeAll((arrival) => traffic.hear(arrival)),
    port.watch(({ kind }) => (outage ||= kind === 'down' || port.busConnected === false)),
  ];
  try {
    const busLoad = await measureLoad(port, options);
    const gateway =
      port.link?.kind === 'tunnel' && port.link.ip ? await management.gatewayInfo({ signal }) : undefined;
    const ours = formatIndividualAddress(port.address);
    const tunnels = new Set([ours, ...(gateway?.tunnelAddresses ?? [])]);
    const planned = project.all.flatMap(({ additionalAddresses }) => additionalAddresses);
    const clients = new Set([...tunnels, ...planned, ...(gateway?.address ? [gateway.address] : [])]);

    const devices = project.all.filter(({ address }) => !tunnels.has(address));
    if (project.all.length === 0)
      notes.push(
        'The file has no devices, so only its group addresses were checked. An ETS project (.knxproj) has them.',
      );
    else step(`Asking ${plural(devices.length, 'device')}.`);
    const addresses = [...new Set(devices.map(({ address }) => address))];
    const verdicts = await askDevices(management, addresses, signal, (done) =>
      progress(done, addresses.length, 'devices'),
    );
    judgeDevices(project, verdicts, collected);

    const lines = options.scan ? project.lines : [];
    for (const line of lines) {
      step(`Scanning line ${line} for other devices.`);
      const found = await management.scan(line, {
        signal,
        onProgress: ({ done, total }) => progress(done, total, 'addresses'),
      });
      findings.push(
        ...found
          .filter(({ address }) => !project.get(address) && !clients.has(address))
          .map(unexpectedDevice),
      );
    }

    step(`Reading ${plural(statuses.length, 'status address', 'status addresses')}.`);
    const silent = await readStatuses(port, statuses, signal, (done) =>
      progress(done, statuses.length, 'status addresses'),
    );
    // Silence during an outage would be blamed on devices that are fine.
    if (outage || port.busConnected === false)
      throw new KnxError(
        'LINK_LOST',
        'the link or the bus was down during the check, so there is no report; run it again',
      );
    judgeStatuses(silent, { book, project, verdicts, traffic }, collected);
    traffic.judge(project, clients, collected);
    judgeLoad(busLoad, gateway, collected);

    const counted = [...verdicts].filter(
      ([address, verdict]) => !(isMissing(verdict) && isPassive(project.get(address)!)),
    );
    const summary = {
      devices: counted.length,
      devicesAnswering: counted.filter(([, verdict]) => !isMissing(verdict)).length,
      linesScanned: lines,
      statusAddresses: statuses.length,
      statusAddressesAnswered: statuses.length - silent.length,
      telegrams: traffic.telegrams,
      repeats: traffic.repeats,
      busLoad,
    };
    return { findings: inOrder(findings), notes, summary };
  } finally {
    for (const stop of stops) stop();
  }
}
