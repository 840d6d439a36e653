import { hadEffect, withEffect } from '../../common/effects';
import { KnxError } from '../../common/errors';
import { abortWith, sleep } from '../../common/wait';
import type { Connection } from '../../connection';
import type { WriteOptions } from '../../connection/connection';
import type { WriteResult } from '../../core/port';
import { missing } from '../arguments';
import type { LinkChange } from '../binding';
import { sendAll, type Call, type Step } from '../call';
import { Device, type DeviceEvents } from '../device';
import { ECHO_WINDOW } from '../echoes';
import { Drive, MOVEMENT_STATUSES } from './drive';
import type { Slot } from '../memory';
import { positionSlot } from './slot';
import type { PartTelegram } from '../part';
import { COVER, type CoverChanges, type CoverOptions, type CoverState } from './table';
import { CLOSED, endOf, OPEN, type Direction } from './travel';
import type { SetOptions } from '../types';

export type { CoverChanges, CoverOptions, CoverState };

/** Milliseconds by which a timed stop may be late. Close to an end position less is allowed, down to `LEAST_SLACK`. */
const SLACK = 500;
const LEAST_SLACK = 100;
/** A start can be confirmed so late that the drive has passed its target. It is started at most so many times. */
const MOST_STARTS = 3;

const tooLate = (): KnxError => new KnxError('EXPIRED', 'it is too late to stop the cover');

/** A run that we have to stop ourselves. It is `underWay` once its start has been delivered. */
interface TimedRun {
  readonly ending: AbortController;
  underWay: boolean;
  /** When its start was delivered, and which way it went. */
  start?: { readonly at: number; readonly direction: Direction };
  /** The device has left its connection, so nobody will stop the drive. */
  halted?: boolean;
}

/** A press of a wall switch is no fault. But where it may have been a slow echo, nobody wanted the long run. */
function lateEcho(run: TimedRun | undefined, telegram: PartTelegram): KnxError | undefined {
  const { value, local, central, at } = telegram;
  if (!run?.start || local || central) return undefined;
  if (at - run.start.at >= ECHO_WINDOW || (value ? 'down' : 'up') !== run.start.direction) return undefined;
  const message = 'a wall switch or a late echo repeated the direction, which called off the stop';
  return withEffect(new KnxError('ABORTED', message), 'runsOn');
}

/**
 * A blind, a shutter, an awning or a gate.
 * Its position is in percent: 0 is open (at the top), and 100 is closed.
 */
export class Cover extends Device<
  CoverState,
  DeviceEvents<CoverState>,
  CoverChanges,
  WriteResult | undefined
> {
  readonly #drive = new Drive({
    times: this.setting('travelTime'),
    start: this.setting('startPosition'),
    part: (name) => this.part(name),
    changed: () => this.changed(),
  });
  #timedRun: TimedRun | undefined;
  /** Takes back our commands to move or tilt that still wait. Sent after a stop, they would undo it. */
  #waiting = new AbortController();

  /**
   * A blind, a shutter, an awning or a gate.
   * Its position is in percent: 0 is open (at the top), and 100 is closed.
   *
   * @example
   * ```ts
   * const position = { ga: '3/0/3', status_ga: '3/1/3' };
   * const blind = new Devices.Cover({ ga: '3/0/1', step: '3/0/2', position }, connection);
   * await blind.setPosition(75); // three quarters closed
   * ```
   */
  constructor(options: CoverOptions, conn?: Connection) {
    super(COVER, options);
    this.start(conn);
  }

  /** Drives it all the way up. */
  open(): Promise<WriteResult> {
    return this.#sent({ open: true });
  }

  /** Drives it all the way down. */
  close(): Promise<WriteResult> {
    return this.#sent({ close: true });
  }

  /**
   * Goes before all that waits, and takes back this cover's own commands to move or tilt. Without a `stop` address it
   * sends a step, which turns the slats of a blind that stands still.
   */
  stop(): Promise<WriteResult> {
    return this.#sent({ stop: true });
  }

  /** Turns the slats by a step, or stops a drive that runs. */
  step(direction: Direction): Promise<WriteResult> {
    return this.#sent({ step: direction ?? null });
  }

  /**
   * Without a position address, the drive is started and then stopped after its share of `travelTime`, and
   * the promise waits for that. It gives `undefined` if the cover is there already.
   */
  setPosition(percent: number): Promise<WriteResult | undefined> {
    return this.set({ position: percent });
  }

  /** The angle of the slats, from 0 to 100. */
  setTilt(percent: number): Promise<WriteResult> {
    return this.#sent({ tilt: percent ?? null });
  }

  /** Makes the actuator ignore commands. */
  lock(): Promise<WriteResult> {
    return this.#sent({ locked: true });
  }

  /** Makes the actuator take commands again. */
  unlock(): Promise<WriteResult> {
    return this.#sent({ locked: false });
  }

  /** @internal */
  get midway(): boolean {
    const { travel, timed } = this.#drive;
    const byTime = timed && (this.#timedRun !== undefined || !this.part('position')?.hasStatus);
    return byTime && (travel.running || !!this.part('move')?.busy);
  }

  /** @internal */
  protected override perform(changes: CoverChanges, call: Call): Promise<WriteResult | undefined> {
    const run = this.#timedRun;
    const done = this.#carryOut(changes, call);
    if (!run?.underWay || run === this.#timedRun) return done;
    // This command has cancelled the stop of a timed run. If it fails, nothing stops the drive.
    return done.catch((error: KnxError) => {
      throw error.code === 'ABORTED' || hadEffect(error) ? error : withEffect(error, 'runsOn');
    });
  }

  #carryOut(changes: CoverChanges, call: Call): Promise<WriteResult | undefined> {
    const { position, tilt, locked, open, close, stop, step } = changes;
    if (stop) return this.#stopNow(call);
    // Never merged: of "unlock, move, lock", the move works only if the unlock is sent.
    const first = locked === undefined ? [] : [this.prepare('locked', locked, { latest: false })];
    if (Object.keys(changes).length === first.length) return sendAll(first, call.limits);
    if (locked)
      throw new KnxError('INVALID_ARGUMENT', 'a lock would end the movement, so it must be set by itself');
    if (locked !== false && this.part('locked')?.expected)
      throw new KnxError('LOCKED', 'the cover is locked, and would ignore the command');

    const last = tilt === undefined ? [] : [this.#revocable(this.prepare('tilt', tilt))];
    let movement: Step;
    if (step) movement = this.#revocable(this.prepare('step', step === 'down', { resend: false }));
    else if (open || close) movement = this.#moving(open ? 'up' : 'down');
    else if (position === undefined) return sendAll([...first, ...last], call.limits);
    else if (this.part('position')?.control) movement = this.#revocable(this.prepare('position', position));
    else if (position === OPEN || position === CLOSED)
      movement = this.#moving(position === OPEN ? 'up' : 'down');
    else return this.#runTo(position, first, last, call);
    this.#endTimedRun();
    return sendAll([...first, movement, ...last], call.limits);
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    const { travel } = this.#drive;
    if (name === 'moving') return this.#drive.direction;
    if (name === 'running') return this.#drive.running;
    if (name === 'estimated')
      return (travel.estimated || !this.part('position')?.hasStatus) && travel.position !== null;
    if (name !== 'position') return super.rowValue(name);
    const { position } = travel;
    return position === null ? null : Math.round(position);
  }

  /** @internal */
  protected override slots(): Map<string, Slot> {
    const slots = super.slots();
    for (const name of MOVEMENT_STATUSES) slots.delete(name);
    const part = this.part('position') ?? this.part('move');
    return part ? slots.set('position', positionSlot(part, this.#drive.travel)) : slots;
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    const run = this.#timedRun;
    // While the start of a timed run still waits, the commands that we hear are that start or older ones.
    // They must not cancel the run.
    const ends = run?.underWay || this.#drive.overtaken(name, telegram);
    if (this.#drive.heard(name, telegram) && ends && run === this.#timedRun)
      this.#endTimedRun(name === 'move' ? lateEcho(run, telegram) : undefined);
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    const inDoubt =
      change === 'linkDown'
        ? ['move', 'stop', 'step'].some((name) => this.part(name)?.busy)
        : change === 'busDown' && this.#drive.travel.running;
    if (inDoubt) this.#drive.lose();
    else this.#drive.tick();
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    this.#drive.halt();
    if (this.#timedRun) this.#timedRun.halted = true;
    this.#endTimedRun(new KnxError(reason.code, `${reason.message} before the cover was stopped`));
  }

  /** For the commands that always send a telegram. */
  #sent(changes: CoverChanges): Promise<WriteResult> {
    return this.set(changes) as Promise<WriteResult>;
  }

  #moving(direction: Direction, options?: WriteOptions): Step {
    const byPosition = !this.part('move')?.control && this.part('position')?.control;
    return this.#revocable(
      byPosition
        ? this.prepare('position', endOf(direction))
        : this.prepare('move', direction === 'down', options),
    );
  }

  #stopping(direction: Direction | null): Step {
    if (this.part('stop')) return this.prepare('stop', true, { urgent: true, resend: true });
    if (!this.part('step')) throw missing('stop or step');
    return this.prepare('step', direction === 'down', { urgent: true, resend: false });
  }

  /** Makes a command one that `stop()` takes back while it waits. The caller's own signal still works. */
  #revocable(step: Step): Step {
    const stopped = this.#waiting.signal;
    return (limits) => {
      const either = new AbortController();
      const stops = [stopped, limits.signal].map((signal) => abortWith(signal, either));
      const written = step({ ...limits, signal: either.signal });
      const over = (): void => stops.forEach((stop) => stop());
      written.then(over, over);
      return written;
    };
  }

  #stopNow(call: Call): Promise<WriteResult> {
    // A wall switch with one button takes its next direction from the step.
    const stop = this.#stopping(this.#drive.likelyDirection);
    this.#endTimedRun();
    this.#waiting.abort('the cover was stopped');
    this.#waiting = new AbortController();
    return stop(call.limits);
  }

  /** Starts the drive, and stops it after its share of the travel time. */
  async #runTo(target: number, first: Step[], last: Step[], call: Call): Promise<WriteResult | undefined> {
    const { travel, timed } = this.#drive;
    if (!timed) throw missing('position with a ga, or travelTime');
    const direction = this.#heading(target);
    const steps = [...first, this.#starting(direction)];
    this.#stopping(direction);
    const from = travel.position;
    if (from === null)
      throw new KnxError('INVALID_ARGUMENT', 'the position is not known yet; open or close the cover first');
    this.#endTimedRun();
    if (!travel.running && !this.part('move')?.busy && Math.round(from) === Math.round(target))
      return first.length + last.length > 0 ? sendAll([...first, ...last], call.limits) : undefined;

    const run: TimedRun = (this.#timedRun = { ending: new AbortController(), underWay: false });
    const started = await sendAll(steps, call.limits);
    const stopped = await this.#stopAt(target, direction, started, run).catch((error: KnxError) => {
      // Whatever took the cover over decides where it ends.
      throw error.code === 'ABORTED' && !run.halted ? error : withEffect(error, 'runsOn');
    });
    return last.length > 0 ? sendAll([() => Promise.resolve(stopped), ...last], {}) : stopped;
  }

  /** Stops a drive that was started. If it passed the target while the start waited, it is turned round first. */
  async #stopAt(
    target: number,
    direction: Direction,
    result: WriteResult,
    run: TimedRun,
  ): Promise<WriteResult> {
    const { travel } = this.#drive;
    const { signal } = run.ending;
    for (let starts = 1; ; starts++) {
      signal.throwIfAborted();
      this.#checkRunning(direction);
      if (travel.running && travel.timeUntil(target) >= -LEAST_SLACK) break;
      // A gateway that failed to confirm a second start will be as late with a third, so we give up.
      if (starts === MOST_STARTS || (starts > 1 && result === 'acknowledged')) throw tooLate();
      result = await this.#starting((direction = this.#heading(target)))({});
    }
    run.underWay = true;
    run.start = { at: performance.now(), direction };
    const left = travel.timeUntil(target);
    const due = performance.now() + left;
    // Once the drive has reached its end, a step would no longer stop it, but turn the slats.
    const slack = Math.min(SLACK, Math.max(LEAST_SLACK, travel.remaining - left));
    if (left > 0) await sleep(left, { signal, unref: true, aborted: () => signal.reason as KnxError });
    return this.#stopInTime(direction, due + slack, signal);
  }

  #heading(target: number): Direction {
    return target > (this.#drive.travel.position ?? OPEN) ? 'down' : 'up';
  }

  #starting(direction: Direction): Step {
    // Sent again after an outage, the start would leave us wrong about how long the drive has run.
    return this.#moving(direction, { resend: false });
  }

  #checkRunning(direction: Direction): void {
    const { travel } = this.#drive;
    if (travel.position === null) throw new KnxError('LINK_LOST', 'the position was lost on the way');
    if (travel.target !== endOf(direction) && travel.position !== endOf(direction))
      throw new KnxError('ABORTED', 'the cover did not start, or something else has taken it over');
  }

  #stopInTime(direction: Direction, latest: number, signal: SetOptions['signal']): Promise<WriteResult> {
    const deadline = Math.floor(latest - performance.now());
    if (deadline < 1) throw tooLate();
    this.#checkRunning(direction);
    return this.#stopping(direction)({ deadline, signal });
  }

  #endTimedRun(reason?: KnxError): void {
    const run = this.#timedRun;
    this.#timedRun = undefined;
    run?.ending.abort(reason ?? new KnxError('ABORTED', 'a later command took over the cover'));
  }
}
