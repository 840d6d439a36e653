import { GuardedEmitter, logThrown, nameCheck } from '../common/emitter';
import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import { sleep } from '../common/wait';
import { formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import type { Client } from './client';
import { RemoteDevice } from './remote-device';
import type { WatchEvents, WatchOptions } from './types';

/** One question is six frames, which take twisted pair about 120 ms. */
const MIN_SPACING = 250;
/** The first round is no slower than this, so that a program soon knows where it stands. */
const FIRST_SPACING = 500;
/** Behind a coupler, a device that is gone takes 14 seconds to tell. The others should not wait for that. */
const MAX_UNDER_WAY = 4;

interface Watched {
  readonly address: number;
  alive: boolean | null;
  misses: number;
  /** Whether it has sent a telegram by itself since its last turn. */
  heard: boolean;
  asking: boolean;
}

/** Keeps asking devices whether they are alive. `Management.watch` makes one. */
export class DeviceWatch extends GuardedEmitter<WatchEvents> {
  readonly #client: Client;
  readonly #devices: ReadonlyMap<number, Watched>;
  readonly #misses: number;
  readonly #stop = new AbortController();
  readonly #underWay = new Set<Promise<void>>();
  /** Settles when it has stopped and its last connection is closed. @internal */
  readonly finished: Promise<void>;

  /** @internal */
  constructor(
    client: Client,
    addresses: readonly number[],
    { interval, misses }: Required<WatchOptions>,
    log: Logger,
  ) {
    super(logThrown(log, 'a listener of device management'), nameCheck<WatchEvents>({ change: true }, log));
    this.#client = client;
    this.#misses = misses;
    this.#devices = new Map(
      addresses.map((address) => [address, { address, alive: null, misses: 0, heard: false, asking: false }]),
    );
    this.finished = this.#run(interval);
  }

  /** `null` until that is known. While link or bus is down, it stays as it was. */
  alive(address: string): boolean | null {
    const device = this.#devices.get(parseIndividualAddress(address));
    if (!device) throw new KnxError('INVALID_ADDRESS', `${address} is not among the watched devices`);
    return device.alive;
  }

  /** Stopping twice is harmless. */
  stop(): void {
    this.#stop.abort();
  }

  async #run(interval: number): Promise<void> {
    const { signal } = this.#stop;
    const stops = [
      this.#client.port.subscribeAll(({ frame, local }) => {
        const device = local ? undefined : this.#devices.get(frame.source);
        if (!device || !frame.group) return;
        device.heard = true;
        this.#judge(device, true);
      }),
      // A dead bus refuses frames just as an absent device does, and the gateway may take a while to say so.
      this.#client.port.watch(({ kind }) => {
        if (kind === 'down' || kind === 'bus') for (const device of this.#devices.values()) device.misses = 0;
      }),
    ];
    const spacing = Math.max(MIN_SPACING, interval / this.#devices.size);
    try {
      // A caller gets the chance to add its listeners first.
      await sleep(0, { signal });
      for (let pause = Math.min(spacing, FIRST_SPACING); this.#devices.size > 0; pause = spacing) {
        for (const device of this.#devices.values()) {
          while (this.#client.port.linkState !== 'up') await sleep(FIRST_SPACING, { signal });
          while (this.#underWay.size >= MAX_UNDER_WAY) await Promise.race(this.#underWay);
          if (!device.heard && !device.asking) this.#ask(device);
          device.heard = false;
          await sleep(pause, { signal });
        }
      }
    } catch {
      // Only `stop` ends a sleep early.
    }
    for (const stop of stops) stop();
    await Promise.all(this.#underWay);
  }

  #ask(device: Watched): void {
    device.asking = true;
    const asked = RemoteDevice.use(this.#client, device.address, this.#stop.signal, (remote) =>
      remote.exists(),
    )
      .then(
        (exists) => this.#judge(device, exists || device.heard),
        // A question that did not get through says nothing about the device.
        () => {},
      )
      .finally(() => {
        device.asking = false;
        this.#underWay.delete(asked);
      });
    this.#underWay.add(asked);
  }

  #judge(device: Watched, answered: boolean): void {
    device.misses = answered ? 0 : device.misses + 1;
    if (!answered && device.misses < this.#misses) return;
    if (device.alive === answered || this.#stop.signal.aborted) return;
    device.alive = answered;
    this.emit('change', { address: formatIndividualAddress(device.address), alive: answered });
  }
}
