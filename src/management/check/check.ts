import { KnxError } from '../../common/errors';
import { plural } from '../../common/text';
import { onAbort, wait } from '../../common/wait';
import type { Port } from '../../core/port';
import type { AddressBook } from '../../ets';
import { formatIndividualAddress } from '../../frames/address';
import { Client } from '../client';
import { readGatewayInfo } from '../gateway-info';
import { FIND_TIMEOUT, findInProgrammingMode } from '../programming-mode';
import { addressesToScan, scan } from '../scan';
import { askDevice } from './ask';
import { DeviceResults, inProgrammingMode, unexpectedDevice } from './devices';
import { Installation, type DeviceOfBuilding } from './installation';
import { highLoad, measureLoad, overflowNotes } from './load';
import { Pace } from './pace';
import { inOrder, type Finding, type Report, type Summary } from './report';
import { answersRead, SilentStatuses, statusAddresses } from './status';
import { Traffic } from './traffic';

/** Devices that are asked at once. More only happens when they are silent, and then it gains nothing. */
const MAX_UNDER_WAY = 64;
/** The pace counts a question only once it has left. So the next device or address waits for that, but at most so long. */
const HEAD_START = 250;
/** How often what was heard is looked through for new findings. */
const LOOK_INTERVAL = 1000;

export interface CheckOptions {
  /** For how many milliseconds the bus load is measured. The check lasts at least so long. */
  readonly listen: number;
  /** Whether to look for devices that the project does not have. */
  readonly scan: boolean;
  /** The devices that are planned from the project. They tell which addresses are harmless to read. */
  readonly planned: readonly DeviceOfBuilding[];
  /** Those of a building file. They tell the same, and a finding names the ones that it affects. */
  readonly building?: readonly DeviceOfBuilding[] | undefined;
  /** Ends the check, which then gives the report so far. */
  readonly signal: AbortSignal;
  /** Called once for each finding, as soon as it is known. */
  onFinding(this: void, finding: Finding): void;
  onStep(this: void, text: string): void;
  onProgress(this: void, done: number, total: number, what: string): void;
}

/** One run. Its parts begin one after the other, and none waits for the silent devices of the part before. */
class Check {
  readonly #client: Client;
  readonly #options: CheckOptions;
  readonly #installation: Installation;
  readonly #statuses: readonly number[];
  readonly #pace: Pace;
  readonly #traffic: Traffic;
  readonly #devices: DeviceResults;
  readonly #silent: SilentStatuses;
  readonly #stop = new AbortController();
  readonly #signal = this.#stop.signal;
  readonly #tasks: Promise<void>[] = [];
  /** The devices that are being asked. */
  readonly #asking = new Map<string, Promise<void>>();
  readonly #findings = new Map<string, Finding>();
  readonly #notes: string[] = [];
  /** The addresses of the gateway and of its clients, once they are known. */
  #clients: ReadonlySet<string> | undefined;
  #statusesAnswered = 0;
  #linesScanned: readonly string[] = [];
  #busLoad: Summary['busLoad'] = null;

  constructor(port: Port, book: AddressBook, options: CheckOptions) {
    const { planned, building = [] } = options;
    this.#options = options;
    this.#installation = new Installation(book, building);
    this.#statuses = statusAddresses(this.#installation, [...planned, ...building]);
    this.#traffic = new Traffic(book);
    this.#devices = new DeviceResults(this.#installation, this.#add);
    this.#silent = new SilentStatuses(this.#installation, this.#devices, this.#traffic);
    this.#client = Client.acquire(port);
    this.#pace = new Pace(port);
  }

  async run(): Promise<Report> {
    const { port } = this.#client;
    const { signal } = this.#options;
    const looking = setInterval(() => this.#lookAtTraffic(), LOOK_INTERVAL);
    const stops = [
      () => clearInterval(looking),
      port.subscribeAll((arrival) => this.#traffic.hear(arrival)),
      // Silence during an outage would be blamed on devices that are fine.
      port.watch(
        ({ kind }) => (kind === 'down' || port.busConnected === false) && this.#stop.abort(outage()),
      ),
      onAbort(signal, () => this.#stop.abort(signal.reason)),
    ];
    if (signal.aborted) this.#stop.abort(signal.reason);
    else if (port.busConnected === false) this.#stop.abort(outage());
    void this.#begin(this.#findInProgrammingMode());
    void this.#begin(this.#listen());
    void this.#begin(this.#askAll());
    // The list grows meanwhile. Every task is awaited, so that each has hung up before the link closes.
    for (const task of this.#tasks) await task;
    for (const stop of stops) stop();
    this.#pace.close();
    this.#client.release();
    if (this.#signal.aborted && this.#signal.reason !== signal.reason) throw this.#signal.reason;
    return this.#report();
  }

  /** The first failure ends all tasks, since a report with holes would pass for a complete one. */
  #begin(work: Promise<void>): Promise<void> {
    const task = work.catch((error: unknown) => this.#stop.abort(error));
    this.#tasks.push(task);
    return task;
  }

  /** A finding that comes again replaces the first in the report, since it may know more. */
  readonly #add = (finding: Finding): void => {
    const key = `${finding.kind} ${finding.address}`;
    const isNew = !this.#findings.has(key);
    this.#findings.set(key, finding);
    if (isNew) this.#options.onFinding(finding);
  };

  #lookAtTraffic(): void {
    this.#traffic.findings(this.#installation.project, this.#clients).forEach(this.#add);
  }

  // Nothing repeats a broadcast that one device has missed, so it is sent twice.
  async #findInProgrammingMode(): Promise<void> {
    for (let round = 0; round < 2; round++) {
      const found = await findInProgrammingMode(this.#client, FIND_TIMEOUT, this.#signal);
      const addresses = found.map(formatIndividualAddress);
      for (const address of new Set(addresses)) {
        const count = addresses.filter((other) => other === address).length;
        this.#add(inProgrammingMode(address, this.#installation.project, count));
      }
    }
  }

  async #listen(): Promise<void> {
    this.#busLoad = await measureLoad(this.#client.port, this.#pace, this.#options.listen, this.#signal);
    highLoad(this.#busLoad).forEach(this.#add);
  }

  async #askAll(): Promise<void> {
    const { port } = this.#client;
    const { project } = this.#installation;
    const { onStep, listen } = this.#options;
    const start = performance.now();
    const overIp = port.link?.kind === 'tunnel' && port.link.ip;
    const gateway = overIp ? await readGatewayInfo(port, this.#signal) : undefined;
    this.#notes.push(...overflowNotes(gateway));
    const tunnels = new Set([formatIndividualAddress(port.address), ...(gateway?.tunnelAddresses ?? [])]);
    const planned = project.all.flatMap(({ additionalAddresses }) => additionalAddresses);
    const clients = new Set([...tunnels, ...planned, ...(gateway?.address ? [gateway.address] : [])]);
    this.#clients = clients;

    await this.#askDevices(
      [...new Set(project.all.map(({ address }) => address))].filter((at) => !tunnels.has(at)),
    );
    await this.#readStatuses();
    if (this.#options.scan) await this.#scan(clients);
    if (this.#asking.size > 0) onStep(`Waiting for ${plural(this.#asking.size, 'device')} to answer.`);
    await Promise.all(this.#asking.values());
    const seconds = Math.round((start + listen - performance.now()) / 1000);
    if (seconds > 0 && !this.#signal.aborted) onStep(`Listening for ${plural(seconds, 'more second')}.`);
  }

  async #askDevices(addresses: readonly string[]): Promise<void> {
    const { onStep, onProgress } = this.#options;
    this.#devices.expect(addresses);
    if (addresses.length > 0) onStep(`Asking ${plural(addresses.length, 'device')}.`);
    for (const [index, address] of addresses.entries()) {
      while (this.#asking.size >= MAX_UNDER_WAY) await Promise.race(this.#asking.values());
      await this.#pace.turn(this.#signal);
      const planned = this.#installation.project.get(address)!;
      const asked = askDevice(this.#client, this.#pace, planned, this.#signal)
        .then((result) => {
          if (!this.#signal.aborted) this.#devices.add(planned, result);
        })
        .finally(() => this.#asking.delete(address));
      const task = this.#begin(asked);
      this.#asking.set(address, task);
      await wait<void>({ timeout: HEAD_START }, ({ resolve }) => void task.then(resolve));
      onProgress(index + 1, addresses.length, 'devices');
    }
  }

  async #readStatuses(): Promise<void> {
    const { onStep, onProgress } = this.#options;
    const { length } = this.#statuses;
    if (length > 0) onStep(`Reading ${plural(length, 'status address', 'status addresses')}.`);
    for (const [index, address] of this.#statuses.entries()) {
      await this.#pace.turn(this.#signal);
      void this.#begin(this.#readStatus(address));
      await wait<void>({ timeout: HEAD_START }, ({ resolve }) =>
        this.#client.port.subscribe(address, () => resolve()),
      );
      onProgress(index + 1, length, 'status addresses');
    }
  }

  async #readStatus(address: number): Promise<void> {
    if (await answersRead(this.#client.port, this.#pace, address, this.#signal)) {
      this.#statusesAnswered++;
      return;
    }
    // A device that has failed explains the silence, so those of this address must have their result first.
    for (const { device } of this.#installation.objectsAt(address)) await this.#asking.get(device);
    if (!this.#signal.aborted) this.#silent.judge(address).forEach(this.#add);
  }

  async #scan(clients: ReadonlySet<string>): Promise<void> {
    const { project } = this.#installation;
    const { lines } = project;
    if (lines.length === 0) return;
    const isFree = (address: string): boolean => !project.get(address) && !clients.has(address);
    this.#options.onStep(
      `Scanning ${lines.length > 1 ? 'the lines' : 'line'} ${lines.join(', ')} for other devices.`,
    );
    await scan(
      this.#client,
      lines.flatMap(addressesToScan).filter((address) => isFree(formatIndividualAddress(address))),
      this.#signal,
      ({ done, total, found }) => {
        if (found) this.#add(unexpectedDevice(found));
        this.#options.onProgress(done, total, 'addresses');
      },
      () => this.#pace.turn(this.#signal),
    );
    this.#linesScanned = lines;
  }

  #report(): Report {
    const { project } = this.#installation;
    const complete = !this.#signal.aborted;
    const traffic = this.#traffic;
    this.#devices.tellWaiting();
    this.#lookAtTraffic();
    traffic.repeatFindings().forEach(this.#add);
    const notes = [
      ...this.#devices.notes(),
      ...this.#silent.notes(this.#statusesAnswered),
      ...traffic.notes(project, this.#clients),
      ...this.#notes,
    ];
    const summary = {
      ...this.#devices.counts(),
      linesScanned: this.#linesScanned,
      statusAddresses: this.#statusesAnswered + this.#silent.count,
      statusAddressesAnswered: this.#statusesAnswered,
      telegrams: traffic.telegrams,
      repeats: traffic.repeats,
      busLoad: this.#busLoad,
    };
    if (!complete) notes.push(this.#leftOut(this.#statuses.length - summary.statusAddresses));
    return { findings: inOrder([...this.#findings.values()]), notes, summary, complete };
  }

  #leftOut(statuses: number): string {
    const { pending } = this.#devices;
    const unscanned =
      this.#options.scan && this.#linesScanned.length < this.#installation.project.lines.length;
    const parts = [
      pending > 0 && plural(pending, 'device'),
      statuses > 0 && plural(statuses, 'status address', 'status addresses'),
      unscanned && 'the scan for other devices',
    ].filter(Boolean);
    return `The check was interrupted.${parts.length > 0 ? ` Not finished: ${parts.join(', ')}.` : ''}`;
  }
}

function outage(): KnxError {
  return new KnxError(
    'LINK_LOST',
    'the link or the bus was down during the check, so there is no report, and a device that was silent may be fine; run it again',
  );
}

/** Holds a project against the live bus. It only asks, and changes nothing. */
export async function checkProject(port: Port, book: AddressBook, options: CheckOptions): Promise<Report> {
  return new Check(port, book, options).run();
}
