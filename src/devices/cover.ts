import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { checkKeys, durationOption, invalidOption } from '../connection/checks';
import { checkChanges, checkRange, choose } from './arguments';
import { missing, prepare, type AddressOption, type Channel, type Step } from './channel';
import { Device, sendAll, type DeviceOptions } from './device';
import { PERCENT } from './dimmer';
import { CLOSED, OPEN, Travel, type Direction } from './travel';
import type { WriteResult } from './types';
import { Wait } from './wait';

export interface CoverOptions extends DeviceOptions {
  /** Up and down, DPT 1.008. */
  ga?: string;
  /** An address that only stops. */
  stop?: string;
  /** Turns the slats by a step, and stops a drive that runs; DPT 1.007. */
  step?: string;
  position?: AddressOption;
  tilt?: AddressOption;
  /** Milliseconds for the whole way. With it, the position is estimated while the drive runs. */
  travelTime?: number | { up: number; down: number };
}

export interface CoverState {
  /** In percent: 0 is open and 100 is closed, as on the bus. */
  readonly position: number | null;
  readonly tilt: number | null;
  /** Known only with `travelTime`. */
  readonly moving: Direction | null;
  /** Whether `position` is worked out here, and not reported by the actuator. */
  readonly estimated: boolean;
}

/** Milliseconds between estimates. */
const TICK = 500;

function travelTimes(option: CoverOptions['travelTime']): Record<Direction, number> | undefined {
  if (option === undefined) return undefined;
  if (typeof option === 'object') checkKeys('the travel times', option, ['up', 'down']);
  const time = (direction: Direction): number => {
    const given = typeof option === 'object' ? option[direction] : option;
    // No drive is that fast: such a number was meant as seconds.
    const milliseconds = durationOption('travelTime', given, 200);
    if (milliseconds === undefined) throw invalidOption('travelTime', option, 'a number, or { up, down }');
    return milliseconds;
  };
  return { up: time('up'), down: time('down') };
}

/** A blind, a shutter, an awning or a gate. */
export class Cover extends Device<CoverState> {
  readonly #move: Channel<boolean> | undefined;
  readonly #stop: Channel<boolean> | undefined;
  readonly #step: Channel<boolean> | undefined;
  readonly #position: Channel<number> | undefined;
  readonly #tilt: Channel<number> | undefined;
  readonly #timed: boolean;
  readonly #travel: Travel;
  #ticker: NodeJS.Timeout | undefined;
  /** A run that we have to stop ourselves. */
  #journey: { wait?: Wait; ended?: KnxError } | undefined;

  constructor(options: CoverOptions, conn?: Connection) {
    super(options, ['ga', 'stop', 'step', 'position', 'tilt', 'travelTime', 'autoread']);
    const times = travelTimes(options.travelTime);
    this.#timed = times !== undefined;
    this.#travel = new Travel(times ?? { up: 0, down: 0 });
    this.#move = this.optional({ name: 'ga', types: ['1.008'], readable: false }, options.ga);
    this.#stop = this.optional({ name: 'stop', types: ['1.017'], readable: false }, options.stop);
    this.#step = this.optional({ name: 'step', types: ['1.007'], readable: false }, options.step);
    this.#position = this.optional({ name: 'position', types: PERCENT }, options.position);
    this.#tilt = this.optional({ name: 'tilt', types: PERCENT }, options.tilt);

    if (this.#move) this.#move.onCommand = (down) => this.#follow(down ? CLOSED : OPEN);
    for (const channel of [this.#stop, this.#step]) if (channel) channel.onCommand = () => this.#follow();
    const position = this.#position;
    if (position) {
      position.onCommand = (target) => this.#follow(target);
      position.onReport = (value, evt) => {
        // A command address holds the last target, which is better only than nothing.
        const useful = evt === 'GroupValue_Response' && this.#travel.position === null;
        if (!position.hasStatus && !useful) return;
        this.#travel.report(value);
        this.#tick();
      };
    }
    this.start(conn);
  }

  open(): Promise<WriteResult> {
    return this.#drive(() => this.#moving(false));
  }

  close(): Promise<WriteResult> {
    return this.#drive(() => this.#moving(true));
  }

  /** Without a `stop` address this sends a step, which turns the slats of a blind that stands still. */
  stop(): Promise<WriteResult> {
    return this.#drive(() => this.#stopping(this.#travel.direction === 'down'));
  }

  step(direction: Direction): Promise<WriteResult> {
    return this.#drive(() =>
      prepare(this.#step, 'step', choose('the direction', direction, ['up', 'down']), { resend: false }),
    );
  }

  /**
   * Without a position address, the drive is started and then stopped after its share of `travelTime`, and
   * the promise waits for that. It gives `undefined` if the cover is there already.
   */
  setPosition(percent: number): Promise<WriteResult | undefined> {
    return this.set({ position: percent });
  }

  setTilt(percent: number): Promise<WriteResult> {
    return this.transmit(() => this.#tilting(percent));
  }

  /** Sends nothing unless every value is right. */
  set(changes: { position?: number; tilt?: number }): Promise<WriteResult | undefined> {
    return this.command(async () => {
      const { position, tilt } = checkChanges(changes, ['position', 'tilt']);
      const then = tilt === undefined ? [] : [this.#tilting(tilt)];
      if (position === undefined) return sendAll(then);
      checkRange('the position', position, OPEN, CLOSED);
      const between = position !== OPEN && position !== CLOSED;
      if (between && !this.#position?.control) return this.#runTo(position, then);
      const step = this.#position?.control
        ? this.#position.prepare(position)
        : this.#moving(position === CLOSED);
      this.#endJourney();
      return sendAll([step, ...then]);
    });
  }

  /** @internal */
  protected compute(): CoverState {
    const { position, direction, estimated } = this.#travel;
    return {
      position: position === null ? null : Math.round(position),
      tilt: this.#tilt?.value ?? null,
      moving: direction,
      estimated: estimated && position !== null,
    };
  }

  /** @internal */
  protected override connected(): void {
    this.#tick();
    super.connected();
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    clearTimeout(this.#ticker);
    this.#endJourney(new KnxError(reason.code, `${reason.message} before the cover was stopped`));
  }

  #drive(plan: () => Step): Promise<WriteResult> {
    return this.transmit(() => {
      const step = plan();
      this.#endJourney();
      return step;
    });
  }

  #moving(down: boolean): Step {
    if (!this.#move && this.#position?.control) return this.#position.prepare(down ? CLOSED : OPEN);
    return prepare(this.#move, 'ga', down);
  }

  #stopping(down: boolean): Step {
    if (this.#stop) return this.#stop.prepare(true, { resend: true });
    return prepare(this.#step, 'stop or step', down, { resend: false });
  }

  #tilting(percent: number): Step {
    return prepare(this.#tilt, 'tilt', checkRange('the tilt', percent, 0, 100));
  }

  async #runTo(target: number, then: readonly Step[]): Promise<WriteResult | undefined> {
    if (!this.#timed) throw missing('position with a ga, or travelTime');
    const from = this.#travel.position;
    const down = target > (from ?? OPEN);
    const [start, stop] = [this.#moving(down), this.#stopping(down)];
    if (from === null)
      throw new KnxError('INVALID_ARGUMENT', 'the position is not known yet; open or close the cover first');
    this.#endJourney();
    if (!this.#travel.running && !this.#move?.busy && Math.round(from) === Math.round(target))
      return then.length > 0 ? sendAll(then) : undefined;

    const journey: { wait?: Wait; ended?: KnxError } = (this.#journey = {});
    await start();
    if (journey.ended) throw journey.ended;
    journey.wait = new Wait(this.#travel.timeUntil(target));
    await journey.wait.over;
    return sendAll([stop, ...then]);
  }

  #endJourney(reason?: KnxError): void {
    const journey = this.#journey;
    if (!journey) return;
    this.#journey = undefined;
    journey.ended = reason ?? new KnxError('ABORTED', 'a later command took over the cover');
    journey.wait?.cancel(journey.ended);
  }

  /** Follows a command that was on the bus: to a target, or to stop. */
  #follow(target?: number): void {
    // Before its wait, the command is the journey's own start.
    if (this.#journey?.wait) this.#endJourney();
    const travel = this.#travel;
    if (!this.#timed && this.#position?.hasStatus) return;
    if (target !== undefined) travel.head(target);
    else if (this.#timed) travel.stop();
    else travel.report(null);
    this.#tick();
  }

  #tick(): void {
    clearTimeout(this.#ticker);
    const travel = this.#travel;
    if (travel.remaining > 0) {
      this.#ticker = setTimeout(() => this.#tick(), Math.min(TICK, Math.ceil(travel.remaining))).unref();
    } else if (travel.running) {
      travel.stop();
      // It may have been stopped or locked in a way that we cannot see.
      if (this.#position?.hasStatus && this.conn?.state === 'idle') this.#position.source.refresh();
    }
    this.changed();
  }
}
