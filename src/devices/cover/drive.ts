import { isUp } from '../binding';
import { ECHO_WINDOW, Echoes } from '../echoes';
import type { News, Part } from '../part';
import { endOf, OPEN, Travel, type Direction } from './travel';

/** Milliseconds between estimates. */
const TICK = 500;
/** Milliseconds after a command in which a report of standing still may still belong to the run before. */
const START_UP = 2000;
/** Milliseconds that an actuator gets to report by itself after a stop. */
const REPORT_TIME = 1000;

/** Milliseconds that a run is taken to last at most, where the travel time is unknown. */
const LONGEST_RUN = 120_000;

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
  readonly #echoes = new Echoes<Direction>();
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

  /** Whether it is a command of ours that was reported so late that somebody else has taken over since. */
  overtaken(name: string, { local, command, at }: News): boolean {
    return local && command && at < this.#takenAt && name !== 'tilt' && name !== 'locked';
  }

  /** Takes news of any part. Returns whether something has taken over the motor. */
  heard(name: string, news: News): boolean {
    if (news.outdated) return false;
    if (name === 'locked') return this.#lock(news.value === true);
    if (MOVEMENT_STATUSES.includes(name)) return this.#status(name, news);
    if (name === 'position' && news.report) this.#report(news);
    if (!news.command || this.#locked || name === 'tilt') return false;
    if (this.overtaken(name, news)) {
      if (!this.travel.running) this.lose();
      return true;
    }
    const stops = name === 'stop' || name === 'step';
    if (!news.local && (stops || news.central)) this.#takenAt = news.at;
    if (stops) return this.#stop(news.at);
    if (name === 'position') return this.#head(news.value as number, news);
    const direction = news.value ? 'down' : 'up';
    const verdict = this.#echoes.judge(direction, this.travel.direction, news);
    if (verdict === 'unclear') this.lose();
    if (verdict !== 'command') return verdict === 'unclear';
    // Soon after the start, the running direction may be the echo of a second actuator. Later it is a wall switch.
    const soon = news.at - (this.#command?.at ?? -Infinity) < ECHO_WINDOW;
    const same = soon && !news.local && !news.central && this.travel.target === endOf(direction);
    return this.#head(endOf(direction), news) && !same;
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

  /** The movement status says that the motor stands, and it is too late for that to be about the run before. */
  get #stalled(): boolean {
    const command = this.#command;
    return !!command?.standing && performance.now() - command.at >= START_UP;
  }

  #head(target: number, news: News): boolean {
    const { travel } = this;
    const from = travel.position;
    const known = from !== null && from !== target;
    const end = target === OPEN ? 'up' : target === endOf('down') ? 'down' : null;
    const direction = known ? (target > from ? 'down' : 'up') : end;
    this.#command = { target, direction, at: news.at, standing: false };
    this.#echoes.commanded(direction ? [direction] : ['up', 'down'], news);
    if (travel.target !== target) this.#reported = undefined;
    if (this.timed || !this.#position?.hasStatus) travel.head(target, news.at);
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

  #status(name: string, news: News): boolean {
    this.#echoes.fromActuator(news);
    const [command, running] = [this.#command, this.running];
    // A read right after the start can find the status before the actuator has updated it.
    const tooSoon = command && !news.spontaneous && news.at - command.at < START_UP;
    if (command) command.standing = running === false && (!tooSoon || command.standing);
    this.#watchRunning();
    const own = news.value && name !== 'running' && news.spontaneous;
    // A run that no command explains was started where we do not listen, as by a wind alarm.
    if (own && !this.travel.running && !(command && news.at - command.at < 2 * START_UP))
      return this.#head(endOf(name === 'movingUp' ? 'up' : 'down'), news);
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

  #report(news: News): void {
    const { travel } = this;
    const value = news.value as number | null;
    if (this.#position?.hasStatus) this.#echoes.fromActuator(news);
    // A command address holds the last target. Its answer to a read is better only than nothing.
    else if (news.spontaneous || travel.position !== null) return;
    this.#reported = value ?? undefined;
    travel.report(value);
    if (!travel.running) this.#cancel();
    this.tick();
  }

  /**
   * The estimate has come to rest without a last report, so the actuator is asked. If it does not answer, what it
   * reported on its way counts: it may have been stopped or locked in a way that we cannot see.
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
