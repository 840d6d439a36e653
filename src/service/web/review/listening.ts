// What the bus shows: over days, and while a person presses a switch. It only ever proposes.
import type { PlannedDevice } from '../../../building/plan';
import { planBuilding } from '../../../building/planner';
import { proposeDevice } from '../../../building/planner/review';
import { TrafficEvidence } from '../../../building/traffic/evidence';
import type { Connection } from '../../../connection';
import type { AddressBook } from '../../../ets';
import { describe } from '../../../recording/decode';

/** Planning holds up the service. It waits for so many milliseconds, and for so many times as long as it last took. */
const SHORTEST_REST = 60_000;
const REST_FACTOR = 300;
/** Milliseconds in which a person walks to a switch, and a blind goes down and up. */
const WATCH_TIME = 300_000;
const MOST_WATCHED = 200;

const formOf = ({ kind, options }: PlannedDevice): string => JSON.stringify([kind, options]);

/** Plans the project again with the service's own traffic. */
export class Replanner {
  /** The devices that are sure only with the traffic. */
  proven: readonly PlannedDevice[] = [];
  /** How often it has planned. */
  round = 0;
  readonly #book: AddressBook;
  readonly #traffic: TrafficEvidence;
  #sureAnyway: ReadonlySet<string> | undefined;
  #telegrams = 0;
  #restsUntil = 0;

  constructor(book: AddressBook, traffic: TrafficEvidence) {
    this.#book = book;
    this.#traffic = traffic;
  }

  /** Call it whenever the owner looks. It plans at most once in a call, and mostly not at all. */
  look(): void {
    const start = performance.now();
    if (this.#traffic.telegrams === this.#telegrams || start < this.#restsUntil) return;
    const sureWith = (traffic?: TrafficEvidence): PlannedDevice[] =>
      planBuilding(this.#book, { traffic }).devices.filter(({ sure }) => sure);
    const sureAnyway = this.#sureAnyway;
    if (!sureAnyway) {
      this.#sureAnyway = new Set(sureWith().map(formOf));
      return;
    }
    this.#telegrams = this.#traffic.telegrams;
    this.proven = sureWith(this.#traffic).filter((device) => !sureAnyway.has(formOf(device)));
    this.round++;
    const end = performance.now();
    this.#restsUntil = end + Math.max(SHORTEST_REST, (end - start) * REST_FACTOR);
  }
}

/** The traffic of the few minutes in which a person presses a wall switch. */
export class Watch {
  listening = true;
  readonly traffic: TrafficEvidence;
  readonly stop: () => void;
  #last: { asked: string; device: PlannedDevice | undefined } | undefined;

  constructor(connection: Connection) {
    let count = 0;
    this.traffic = new TrafficEvidence(() => count++ < MOST_WATCHED);
    // Answers to reads come all the time, and no switch has caused them.
    const subscription = connection.on('cemi', (message) => {
      if (describe(message, {}).service === 'GroupValue_Write') this.traffic.add(message);
    });
    const timer = setTimeout(() => this.stop(), WATCH_TIME).unref();
    this.stop = () => {
      this.listening = false;
      clearTimeout(timer);
      subscription.off();
    };
  }

  /** The device that some of the addresses make. */
  deviceOf(book: AddressBook | undefined, addresses: readonly string[]): PlannedDevice | undefined {
    const asked = [this.traffic.telegrams, ...addresses].join();
    if (this.#last?.asked !== asked)
      this.#last = { asked, device: proposeDevice(book, this.traffic, addresses) };
    return this.#last.device;
  }
}
