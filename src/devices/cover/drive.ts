import { isUp } from '../binding';
import { Echoes } from '../echoes';
import type { PartTelegram, Part } from '../part';
import { endOf, OPEN, Travel, type Direction } from './travel';

/** Milliseconds between estimates. */
const TICK = 500;
/** Milliseconds that an actuator may take to start. Until then, a status of "standing" may be an old one. */
const START_UP = 2000;
/** Milliseconds that an actuator gets to report by itself after a stop. */
const REPORT_TIME = 1000;

/** Milliseconds that a run is taken to last at most, where the travel time is unknown. */
export const LONGEST_RUN = 120_000;

export const MOVEMENT_STATUSES = ['running', 'movingUp', 'movingDown'];

export interface DriveOptions {
  readonly times: Record<Direction, number> | undefined;
  readonly start: number | undefined;
  part<Value>(name: string): Part<Value> | undefined;
  changed(): void;
}

/** Follows the motor of a cover: by the commands on the bus, by time, and by what the actuator reports. */
export class Drive {
  readonly travel: Travel;
  readonly timed: boolean;
  readonly #options: DriveOptions;
  readonly #position: Part<number> | undefined;
  readonly #statuses: readonly Part<boolean>[];
  readonly #echoes = new Echoes<Direction>(true);
  /** When somebody else last stopped the motor or gave a central command. */
  #takenAt = -Infinity;
  #locked = false;
  /** The latest command to move, and whether the movement status has said "standing" since. */
  #command: { target: number; direction: Direction | null; at: number; standing: boolean } | undefined;
  /** The latest position that was reported since that command. */
  #reported: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** Runs while a movement status is 1. */
  #watchdog: NodeJS.Timeout | undefined;
  #reading: AbortController | undefined;

  constructor(options: DriveOptions) {
    this.#options = options;
    this.timed = options.times !== undefined;
    this.travel = new Travel(options.times ?? { up: 0, down: 0 }, options.start);
    this.#position = options.part('position');
    this.#statuses = MOVEMENT_STATUSES.flatMap((name) => options.part<boolean>(name) ?? []);
  }

  /** What the movement statuses say. */
  get running(): boolean | null {
    const values = this.#statuses.map((part) => part.value);
    return values.includes(true) ? true : values.includes(false) && !values.includes(null) ? false : null;
  }

  get direction(): Direction | null {
    if (this.#options.part('movingUp')?.value) return 'up';
    if (this.#options.part('movingDown')?.value) return 'down';
    return this.travel.direction ?? (this.running ? (this.#command?.direction ?? null) : null);
  }

  /** Where it runs if it runs at all. Without a travel time or a status, only the commands tell. */
  get likelyDirection(): Direction | null {
    const move = this.#options.part<boolean>('move');
    const underWay = move?.busy ? (move.expected ? 'down' : 'up') : null;
    return this.direction ?? underWay ?? this.#command?.direction ?? null;
  }

  /** Whether this is our own command, confirmed so late that somebody else has stopped or moved the drive since. */
  overtaken(name: string, { local, command, at }: PartTelegram): boolean {
    return local && command && at < this.#takenAt && name !== 'tilt' && name !== 'locked';
  }

  /** Takes a telegram of any part. Returns whether it gives the motor a new order, which ends a timed run. */
  heard(name: string, telegram: PartTelegram): boolean {
    if (telegram.outdated) return false;
    if (name === 'locked') return this.#lock(telegram.value === true);
    if (MOVEMENT_STATUSES.includes(name)) return this.#status(name, telegram);
    if (name === 'position' && telegram.report) this.#report(telegram);
    if (!telegram.command || this.#locked || name === 'tilt') return false;
    if (this.overtaken(name, telegram)) {
      if (!this.travel.running) this.lose();
      return true;
    }
    const stops = name === 'stop' || name === 'step';
    if (!telegram.local && (stops || telegram.central)) this.#takenAt = telegram.at;
    if (stops) return this.#stop(telegram.at);
    if (name === 'position') return this.#head(telegram.value as number, telegram);
    const direction = telegram.value ? 'down' : 'up';
    const kind = this.#echoes.judge(direction, this.travel.direction, telegram);
    if (kind === 'unclear') this.lose();
    if (kind !== 'command') return kind === 'unclear';
    // A second actuator on the address may repeat our direction just after the start, and that is no new order.
    // The same telegram later comes from a wall switch.
    const soon = this.#echoes.isQuick(telegram.at - (this.#command?.at ?? -Infinity));
    const same = soon && !telegram.local && !telegram.central && this.travel.target === endOf(direction);
    return this.#head(endOf(direction), telegram) && !same;
  }

  /** The motor may or may not have done what it was told. Only a report can say where the cover is now. */
  lose(): void {
    if (this.#position?.hasStatus) this.travel.stop();
    else this.travel.lose();
    this.#rest(REPORT_TIME);
  }

  /** Brings the estimate up to date, and keeps it so while the motor runs. */
  tick(): void {
    const { travel } = this;
    if (!travel.running) return this.#options.changed();
    if (travel.remaining === 0 || this.#stalled) {
      travel.stop();
      return this.#rest(0);
    }
    this.#cancel();
    this.#timer = setTimeout(() => this.tick(), Math.min(TICK, Math.ceil(travel.remaining))).unref();
    this.#options.changed();
  }

  halt(): void {
    clearTimeout(this.#watchdog);
    this.#cancel();
  }

  #cancel(): void {
    clearTimeout(this.#timer);
    this.#reading?.abort('the position is no longer needed');
    this.#reading = undefined;
  }

  /** The movement status says that the motor stands, although it has had the time to start. */
  get #stalled(): boolean {
    const command = this.#command;
    return !!command?.standing && performance.now() - command.at >= START_UP;
  }

  #head(target: number, telegram: PartTelegram): boolean {
    const { travel } = this;
    const from = travel.position;
    const known = from !== null && from !== target;
    const end = target === OPEN ? 'up' : target === endOf('down') ? 'down' : null;
    const direction = known ? (target > from ? 'down' : 'up') : end;
    this.#command = { target, direction, at: telegram.at, standing: false };
    this.#echoes.commanded(direction ? [direction] : ['up', 'down'], telegram);
    if (travel.target !== target) this.#reported = undefined;
    if (this.timed || !this.#position?.hasStatus) travel.head(target, telegram.at);
    this.tick();
    return true;
  }

  #stop(at: number): boolean {
    const { travel } = this;
    const wasRunning = travel.running;
    if (this.timed) travel.stop(at);
    else if (!this.#position?.hasStatus) travel.lose();
    if (wasRunning) this.#rest(REPORT_TIME);
    else this.#options.changed();
    return true;
  }

  #lock(locked: boolean): boolean {
    const stops = locked && !this.#locked && this.travel.running;
    this.#locked = locked;
    // Some actuators stop when they are locked, and others go to an end.
    if (stops) this.lose();
    return stops;
  }

  #status(name: string, telegram: PartTelegram): boolean {
    this.#echoes.fromActuator(telegram);
    const [command, running] = [this.#command, this.running];
    // A read right after the start can find the status before the actuator has updated it.
    const tooSoon = command && !telegram.spontaneous && telegram.at - command.at < START_UP;
    if (command) command.standing = running === false && (!tooSoon || command.standing);
    this.#watchRunning();
    const own = telegram.value && name !== 'running' && telegram.spontaneous;
    // A run that no command explains was started where we do not listen, as by a wind alarm.
    if (own && !this.travel.running && !(command && telegram.at - command.at < 2 * START_UP))
      return this.#head(endOf(name === 'movingUp' ? 'up' : 'down'), telegram);
    this.tick();
    return false;
  }

  /** If the report of the end of a run is lost, the cover must not seem to move for ever. */
  #watchRunning(): void {
    clearTimeout(this.#watchdog);
    if (!this.running) return;
    const { times } = this.#options;
    const ask = (): void => {
      for (const part of this.#statuses.filter(({ value }) => value))
        part.read({ background: true }).catch(() => part.value && part.source.update(null));
    };
    this.#watchdog = setTimeout(ask, times ? Math.max(times.up, times.down) + START_UP : LONGEST_RUN).unref();
  }

  #report(telegram: PartTelegram): void {
    const { travel } = this;
    const value = telegram.value as number | null;
    if (this.#position?.hasStatus) this.#echoes.fromActuator(telegram);
    // A command address answers a read with the last target, not the position. We use that only if we know nothing.
    else if (telegram.spontaneous || travel.position !== null) return;
    this.#reported = value ?? undefined;
    travel.report(value);
    if (!travel.running) this.#cancel();
    this.tick();
  }

  /**
   * Reads the position, since the run is over by our estimate and the actuator has not said where it ended. Without
   * an answer, its last report during the run counts: something that we cannot see may have stopped it there.
   */
  #rest(delay: number): void {
    this.#cancel();
    const position = this.#position;
    if (position?.hasStatus && this.travel.estimated) {
      const reading = (this.#reading = new AbortController());
      const unanswered = (): void => {
        if (reading.signal.aborted || this.#reported === undefined) return;
        this.travel.report(this.#reported);
        this.#options.changed();
      };
      const ask = (): void => {
        if (!isUp(position.source.conn)) return unanswered();
        position.read({ background: true, signal: reading.signal }).catch(unanswered);
      };
      if (delay === 0) ask();
      else this.#timer = setTimeout(ask, delay).unref();
    }
    this.#options.changed();
  }
}
