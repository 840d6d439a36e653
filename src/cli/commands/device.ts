import { InvalidArgumentError, type Command } from 'commander';
import { KnxError } from '../../common/errors';
import { check } from '../../common/options';
import { hex, plural, printable, toJson } from '../../common/text';
import { wait } from '../../common/wait';
import type { AddressDirectory } from '../../frames/directory';
import { Management, type FoundDevice } from '../../management';
import { SERIAL_NUMBER } from '../../management/management';
import { ProjectDevices } from '../../management/project-devices';
import { addressesToScan } from '../../management/scan';
import { confirm } from '../confirm';
import { deviceRows, gatewayRows, memoryLines } from '../device-output';
import { addGatewayOptions, projectOf, withConnection, type GatewayFlags } from '../gateway';
import { clearProgress, showProgress } from '../progress';
import { say } from '../say';
import { formatTable, padCell, paragraph } from '../table';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  yes?: boolean;
  serialNumber?: string;
  duration?: number;
  timeout?: number;
  start?: number;
  count?: number;
  interval?: number;
  misses?: number;
}

type Work = (management: Management, signal: AbortSignal) => Promise<void>;

/** On a terminal, text breaks between its words or bytes. In a pipe it stays one line. */
function fitted(text: string): string {
  return process.stdout.isTTY ? paragraph(text, '', '  ') : `${printable(text)}\n`;
}

/** What every subcommand has at hand. Its arguments are checked before `manage` connects. */
class Run {
  readonly flags: Flags;
  readonly project: ProjectDevices;

  constructor(flags: Flags, book: AddressDirectory | undefined) {
    this.flags = flags;
    this.project = new ProjectDevices(book);
  }

  manage(work: Work): Promise<void> {
    return withConnection(this.flags, {}, async (connection, signal) => {
      const management = new Management(connection);
      try {
        await work(management, signal);
      } catch (error) {
        throw error instanceof KnxError && error.code === 'ABORTED'
          ? new KnxError('ABORTED', 'interrupted')
          : error;
      } finally {
        clearProgress();
        await management.close();
      }
    });
  }

  /** Prints a result about a device: as JSON with its name, or else as the text. */
  print<Result extends { address: string }>(result: Result, text: string): void {
    const json = { ...result, name: this.project.nameOf(result.address) };
    process.stdout.write(this.flags.json ? `${toJson(json)}\n` : text);
  }

  /** Prints a result as one sentence that starts with the device. */
  tell<Result extends { address: string }>(result: Result, rest: string): void {
    this.print(result, fitted(`${this.project.label(result.address)} ${rest}`));
  }
}

async function scan(run: Run, given: string[]): Promise<void> {
  const lines = given.length > 0 ? given : run.project.lines;
  if (lines.length === 0)
    throw new UsageError('name a line such as 1.1, or scan those of a project with --project');
  lines.forEach(addressesToScan);
  const print = (device: FoundDevice): void => {
    const kind = device.mask === null ? 'takes no connection' : `${device.mask} ${device.family ?? ''}`;
    const name = run.project.nameOf(device.address) ?? '';
    clearProgress();
    run.print(device, fitted(`${padCell(device.address, 10)} ${padCell(kind, 22)} ${name}`.trimEnd()));
  };
  await run.manage(async (management, signal) => {
    for (const line of lines) {
      const what = line === 'couplers' ? 'the couplers' : `line ${line}`;
      say(`Scanning ${what}. That takes about 45 seconds.`);
      const { length } = await management.scan(line, {
        signal,
        onProgress({ done, total, found }) {
          if (found) print(found);
          showProgress(done, total, 'addresses');
        },
      });
      say(`Found ${plural(length, 'device')}.`);
    }
  });
}

async function ping(run: Run, device: string): Promise<void> {
  const address = run.project.resolve(device);
  await run.manage(async (management, signal) => {
    const occupied = await management.isOccupied(address, { signal });
    run.tell({ address, occupied }, occupied ? 'answers.' : 'does not answer.');
    if (!occupied) process.exitCode = 1;
  });
}

async function info(run: Run, device: string): Promise<void> {
  const address = run.project.resolve(device);
  await run.manage(async (management, signal) => {
    const planned = run.project.get(address);
    const found = await management.info(address, { signal }).catch((error: unknown) => {
      if (error instanceof KnxError && error.code === 'NO_DEVICE' && planned?.groupAddresses.length)
        error.message += `; "knxwire addresses --device ${address}" lists what it serves`;
      throw error;
    });
    const named = found.manufacturerId === null ? undefined : run.project.manufacturer(found.manufacturerId);
    const groupAddresses = planned && run.project.groupAddressesOf(planned);
    const result = { ...found, manufacturer: named ?? found.manufacturer, groupAddresses };
    run.print(result, formatTable(deviceRows(result, run.project)));
  });
}

const RESTARTS = {
  confirmed: 'has confirmed that it restarts.',
  acknowledged: 'has received the request to restart.',
  sent: 'was asked to restart and gave no reply. Many devices restart at once, but it is not certain that this one did.',
};

async function restart(run: Run, device: string): Promise<void> {
  const address = run.project.resolve(device);
  await confirm(`Restart ${run.project.label(address)}? Its outputs may switch.`, run.flags.yes);
  await run.manage(async (management, signal) => {
    const result = await management.restart(address, { signal });
    run.tell({ address, result }, RESTARTS[result]);
  });
}

async function blink(run: Run, device: string): Promise<void> {
  const address = run.project.resolve(device);
  await run.manage(async (management, signal) => {
    say(`Blinking the programming LED of ${run.project.label(address)}. Ctrl-C stops it.`);
    await management.blink(address, { duration: run.flags.duration, signal }).catch((error: unknown) => {
      if (!(error instanceof KnxError && error.code === 'ABORTED')) throw error;
    });
    run.tell({ address }, 'has stopped blinking.');
  });
}

async function find(run: Run): Promise<void> {
  const { serialNumber, timeout } = run.flags;
  await run.manage(async (management, signal) => {
    const found =
      serialNumber === undefined
        ? await management.find({ timeout, signal })
        : [await management.findBySerialNumber(serialNumber, { signal })].filter(
            (address) => address !== null,
          );
    for (const address of found) run.print({ address }, fitted(run.project.label(address)));
    if (found.length > 0) return;
    const which =
      serialNumber === undefined ? 'is in programming mode' : `answers to the serial number ${serialNumber}`;
    throw new KnxError('NO_DEVICE', `no device ${which}`);
  });
}

async function setAddress(run: Run, device: string): Promise<void> {
  const address = run.project.resolve(device);
  const { serialNumber, yes } = run.flags;
  const which =
    serialNumber === undefined
      ? 'in programming mode, and restart it'
      : `with the serial number ${serialNumber}`;
  await confirm(`Give the address ${run.project.label(address)} to the device ${which}?`, yes);
  await run.manage(async (management, signal) => {
    say('Checking that the address is free. That can take 20 seconds.');
    const change = await management.setAddress(
      address,
      serialNumber === undefined ? { signal } : { serialNumber, signal },
    );
    run.tell(
      change,
      change.previous === address
        ? 'was its address already.'
        : `is now the address of the device that had ${change.previous}.`,
    );
  });
}

async function property(run: Run, device: string, object: number, id: number): Promise<void> {
  const address = run.project.resolve(device);
  const { start, count } = run.flags;
  await run.manage(async (management, signal) => {
    const data = await management.readProperty(address, object, id, { start, count, signal });
    run.print({ address, object, property: id, data: data.toString('hex') }, fitted(hex(data)));
  });
}

async function memory(run: Run, device: string, start: number, length: number): Promise<void> {
  const address = run.project.resolve(device);
  await run.manage(async (management, signal) => {
    const data = await management.readMemory(address, start, length, { signal });
    run.print({ address, start, data: data.toString('hex') }, memoryLines(start, data));
  });
}

async function watch(run: Run, devices: string[]): Promise<void> {
  const { project, flags } = run;
  const addresses =
    devices.length > 0
      ? devices.map((text) => project.resolve(text))
      : project.all.map(({ address }) => address);
  if (addresses.length === 0)
    throw new UsageError('name the devices, or watch those of a project with --project');
  await run.manage(async (management, signal) => {
    management.watch(addresses, { interval: flags.interval, misses: flags.misses }).on('change', (change) => {
      const time = new Date();
      const text = `${time.toISOString()} ${project.label(change.address)} is ${change.alive ? 'alive' : 'gone'}`;
      run.print({ time, ...change }, fitted(text));
    });
    // Ctrl-C is how this command ends.
    await wait({ signal }, () => {}).catch(() => {});
  });
}

async function gateway(run: Run): Promise<void> {
  await run.manage(async (management, signal) => {
    const facts = await management.gatewayInfo({ signal });
    process.stdout.write(run.flags.json ? `${toJson(facts)}\n` : formatTable(gatewayRows(facts)));
    if (facts.problem) say(`Some facts are missing: ${facts.problem}.`);
  });
}

function serialNumber(text: string): string {
  check.argument('the serial number', text, SERIAL_NUMBER);
  return text;
}

/** A parser for a whole number that may also be written as `0x0104`. */
function numberFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}, such as 96 or 0x60.`);
  };
}

export function register(program: Command): void {
  const parent = program
    .command('device')
    .description('find devices, ask them about themselves, restart them and set their addresses')
    .addHelpText(
      'after',
      examples(
        'knxwire device scan 1.1',
        'knxwire device info 1.1.5',
        'knxwire device blink "Switch actuator" --project house.knxproj',
      ),
    );
  const DEVICE = 'an individual address such as 1.1.5, or what the project calls the device';
  const YES = ['-y, --yes', 'do not ask first'] as const;
  const time = integerFrom(1, 86_400_000);

  function add<Args extends unknown[]>(
    name: string,
    description: string,
    action: (run: Run, ...args: Args) => Promise<void>,
    define: (command: Command) => Command,
  ): void {
    const command = define(parent.command(name).description(description));
    addGatewayOptions(command).action(async () => {
      const flags = command.opts<Flags>();
      await action(
        new Run(flags, await projectOf(flags, { objects: false, only: [] })),
        ...(command.processedArgs as Args),
      );
    });
  }

  add('scan', 'list the devices of a line', scan, (command) =>
    command.argument('[line...]', 'such as 1.1, or "couplers"; by default the lines of the project'),
  );
  add('ping', 'tell whether anything answers at an address', ping, (command) =>
    command.argument('<device>', DEVICE),
  );
  add('info', 'show what a device says of itself', info, (command) => command.argument('<device>', DEVICE));
  add('restart', 'restart a device; it keeps its configuration', restart, (command) =>
    command.argument('<device>', DEVICE).option(...YES),
  );
  add('blink', 'blink the programming LED of a device', blink, (command) =>
    command.argument('<device>', DEVICE).option('--duration <ms>', 'for how long', time, 10_000),
  );
  add('find', 'list the devices in programming mode', find, (command) =>
    command
      .option('--serial-number <hex>', 'find the device with this serial number instead', serialNumber)
      .option('--timeout <ms>', 'how long to wait for answers', time, 3000),
  );
  add('set-address', 'give an address to the device in programming mode', setAddress, (command) =>
    command
      .argument('<address>', DEVICE)
      .option('--serial-number <hex>', 'to the device with this serial number instead', serialNumber)
      .option(...YES),
  );
  add('property', 'read a property of a device', property, (command) =>
    command
      .argument('<device>', DEVICE)
      .argument('<object>', 'the index of an interface object; 0 is the device itself', numberFrom(0, 0xff))
      .argument('<property>', 'its number (PID), such as 11 for the serial number', numberFrom(0, 0xff))
      .option('--start <element>', 'the first element (default: 1)', numberFrom(1, 0xfff))
      .option('--count <elements>', 'how many (default: all)', numberFrom(1, 0xfff)),
  );
  add('memory', 'read the memory of a device', memory, (command) =>
    command
      .argument('<device>', DEVICE)
      .argument('<start>', 'such as 0x0100', numberFrom(0, 0xffffff))
      .argument('[length]', 'how many bytes', numberFrom(1, 0x10000), 16),
  );
  add('watch', 'report when devices stop or start answering', watch, (command) =>
    command
      .argument('[device...]', 'by default all of the project')
      .option('--interval <ms>', 'how often each is asked', time, 60_000)
      .option(
        '--misses <count>',
        'missed answers in a row before a device counts as gone',
        integerFrom(1, 1000),
        3,
      ),
  );
  add('gateway', 'show what the gateway says of itself', gateway, (command) => command);
}
