import { rm } from 'node:fs/promises';
import type { Control } from '../../building/control';
import { KnxError, messageOf, reasonOf } from '../../common/errors';
import type { Logger } from '../../common/log';
import { printable } from '../../common/text';
import { sleep } from '../../common/wait';
import type { MatterCode, MatterDetails, MatterOwner, MatterPairing } from '../matter-pairing';
import { BridgedDevices, type Choice } from './devices';
import type { NodeSettings, Task } from './messages';
import { checkNetwork } from './network';
import { NodeThread } from './thread';

/** Milliseconds before the node is started again. The pause doubles, since a start costs seconds of work. */
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 60_000;

interface BridgeOptions extends NodeSettings, Choice {
  readonly log: Logger;
  /** Is told why the bridge is not online, and with `undefined` that it is. */
  report(problem: string | undefined): void;
  /** Is given the code whenever nobody is paired. */
  invite(code: MatterCode): void;
}

/** Keeps a Matter node running, and in step with the building. */
export class MatterBridge implements MatterOwner {
  readonly #options: BridgeOptions;
  readonly #running: Promise<void>;
  #devices: BridgedDevices;
  #thread: NodeThread | undefined;
  #online = false;
  #problem: string | undefined;
  #pairing: MatterPairing = { controllers: [] };
  /** The devices whose endpoints the node has. */
  #installed: BridgedDevices | undefined;
  #updating: Promise<void> | undefined;
  /** Ends the present run of the node, or the pause after one. */
  #interrupt = new AbortController();
  #closed = false;
  /** Those who wait for a reset. */
  readonly #resets: ((done: Promise<void>) => void)[] = [];

  constructor(control: Control, options: BridgeOptions) {
    this.#options = options;
    this.#devices = this.#open(control, []);
    this.#running = this.#keepRunning();
  }

  details(): MatterDetails {
    const { size, warnings } = this.#devices;
    return { online: this.#online, problem: this.#problem, devices: size, warnings, ...this.#pairing };
  }

  /** Moves over to a building that was loaded anew. */
  async use(control: Control): Promise<void> {
    const old = this.#devices;
    this.#devices = this.#open(control, old.warnings);
    // Controllers learn of new limits only from a node that has started anew.
    if (this.#devices.differsInLimits(old)) this.#interrupt.abort();
    this.#wake();
    await old.detach();
  }

  openWindow(): Promise<void> {
    return this.#ask({ task: 'openWindow' });
  }

  removeController(index: number): Promise<void> {
    return this.#ask({ task: 'remove', index });
  }

  reset(): Promise<void> {
    if (this.#closed) return Promise.reject(new KnxError('CLOSED', 'the Matter bridge has stopped'));
    this.#interrupt.abort();
    return new Promise((resolve) => this.#resets.push(resolve));
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#interrupt.abort();
    await Promise.all([this.#devices.detach(), this.#running]);
  }

  #open(control: Control, warned: readonly string[]): BridgedDevices {
    const devices = new BridgedDevices(control, this.#options, () => this.#wake());
    for (const line of devices.warnings) if (!warned.includes(line)) this.#options.log.warn(line);
    return devices;
  }

  async #ask(task: Task): Promise<void> {
    if (!this.#online) throw new KnxError('CLOSED', this.#problem ?? 'the Matter bridge is still starting');
    await this.#thread!.run(task);
  }

  async #keepRunning(): Promise<void> {
    for (let pause = FIRST_PAUSE; !this.#closed;) {
      const { signal } = (this.#interrupt = new AbortController());
      const began = performance.now();
      const error = await this.#run(signal).catch((reason: unknown) => reason);
      if (!signal.aborted) {
        this.#report(messageOf(error));
        if (performance.now() - began > 10 * LONGEST_PAUSE) pause = FIRST_PAUSE;
        await sleep(pause, { signal }).catch(() => {});
        pause = Math.min(2 * pause, LONGEST_PAUSE);
      }
      if (this.#resets.length === 0) continue;
      const forgotten = this.#forget();
      await forgotten.catch(() => {});
      for (const resolve of this.#resets.splice(0)) resolve(forgotten);
    }
  }

  async #forget(): Promise<void> {
    const { file, log } = this.#options;
    await rm(file, { force: true }).catch((cause: unknown) => {
      throw new KnxError('FILE_UNWRITABLE', `cannot delete ${file}: ${reasonOf(cause)}`, { cause });
    });
    this.#problem = undefined;
    log.info('Matter: the bridge is reset, and no controller is paired.');
  }

  /** Runs the node until it ends, and gives the reason. */
  async #run(signal: AbortSignal): Promise<unknown> {
    const { file, port, interface: name, log } = this.#options;
    const settings = { file, port, interface: name };
    await checkNetwork(settings);
    signal.throwIfAborted();
    const thread = (this.#thread = new NodeThread(settings, {
      request: (request, age) => this.#devices.handle(request, age),
      notice: (notice) => {
        if (notice.type === 'log') log[notice.level](printable(`matter: ${notice.line}`));
        else if (notice.type === 'pairing') this.#paired(notice.pairing);
        else this.reset().catch((error: unknown) => log.warn(messageOf(error)));
      },
    }));
    const stop = (): void => void thread.stop(this.#online);
    signal.addEventListener('abort', stop);
    try {
      // While matter.js loads, the bus tells most states. They then need no report of their own.
      await thread.run({ task: 'report', states: [], presses: [] });
      // A controller must find all endpoints at once, and with their newest state.
      await this.#update(thread, true);
      await thread.run({ task: 'start' });
      this.#online = true;
      this.#report(undefined);
      log.info(`Matter: the bridge is online on UDP port ${port}.`);
      this.#devices.forgetPresses();
      this.#wake();
      return await thread.ended;
    } finally {
      signal.removeEventListener('abort', stop);
      this.#online = false;
      this.#pairing = { controllers: [] };
      await thread.stop(false);
      await this.#updating;
      this.#installed = undefined;
    }
  }

  #wake(): void {
    if (!this.#online || this.#interrupt.signal.aborted) return;
    // One task at a time is on its way, so a storm of changes makes no queue.
    this.#updating ??= Promise.resolve()
      .then(() => this.#update(this.#thread!, false))
      .catch((error: unknown) => {
        this.#updating = undefined;
        if (!this.#online || this.#interrupt.signal.aborted) return;
        this.#options.log.warn(`matter: ${messageOf(error)}`);
        // A node that has missed a task no longer shows the building.
        void this.#thread!.stop(true);
      });
  }

  /** Brings the node up to date. At the start it sends only one report, or a busy bus would hold the start up. */
  async #update(thread: NodeThread, starting: boolean): Promise<void> {
    for (;;) {
      const devices = this.#devices;
      if (devices !== this.#installed) {
        await thread.run({ task: 'endpoints', plans: devices.plans() });
        this.#installed = devices;
        continue;
      }
      if (starting) devices.forgetPresses();
      const report = devices.takeReport();
      if (report) await thread.run(report);
      if (!report || starting) break;
    }
    this.#updating = undefined;
  }

  #paired(pairing: MatterPairing): void {
    const { code, controllers } = pairing;
    if (code && controllers.length === 0 && code.qr !== this.#pairing.code?.qr) this.#options.invite(code);
    this.#pairing = pairing;
  }

  #report(problem: string | undefined): void {
    this.#problem = problem;
    this.#options.report(problem);
  }
}
