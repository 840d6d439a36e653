import { Listeners, logThrown } from '../../common/emitter';
import { LOOPBACK } from '../../common/loopback';
import { printable } from '../../common/text';
import { portOf, Connection } from '../../connection';
import { WarningLog } from '../../connection/warning-log';
import { servesValues } from '../../devices/kinds';
import type { Saved } from '../../devices/memory';
import type { AddressDirectory } from '../../frames/directory';
import { Building } from '../building';
import { blameInCode, checkPlan, type Blame } from '../check';
import type { BuildingSource } from '../plan';
import { AddressUses } from './addresses';
import { ControlClient, type ClientHost, type ClientOptions } from './client';
import { groupOf, type Group, type GroupAction } from './group';
import { memberOf, type Member } from './members';
import { reachesBus } from '../../core/reachable';

export interface ControlOptions {
  /** Without one there are only group addresses. */
  readonly plan?: BuildingSource | undefined;
  /** Names the place of a fault in the plan, such as a line of its file. */
  readonly blame?: Blame | undefined;
  /** The values to start with, as `save` gave them. */
  readonly saved?: ReadonlyMap<string, Saved> | undefined;
  /** Nothing is sent until a front end asks for it. Devices that serve values are left out. */
  readonly listening?: boolean | undefined;
  /** It only listens, and refuses every command and read. A bus monitor always is. */
  readonly readOnly?: boolean | undefined;
  /** Is told of failed commands in place of the connection's log, for a program whose log hides warnings. */
  readonly warn?: ((line: string) => void) | undefined;
}

function withoutServing(source: BuildingSource): BuildingSource {
  const plan = checkPlan(source, blameInCode);
  return { ...plan, devices: plan.devices.filter(({ kind }) => !servesValues(kind)) };
}

/** A live building as every front end sees it. Whoever opens it closes it; front ends `attach` to it. */
export class Control implements ClientHost {
  readonly connection: Connection;
  readonly building: Building;
  /** In the order of the plan. Hidden devices are not among them. */
  readonly members: readonly Member[];
  readonly addresses: AddressUses;
  readonly readOnly: boolean;
  /** Its devices read nothing unasked. */
  readonly listening: boolean;
  readonly #byId: ReadonlyMap<string, Member>;
  readonly #warnings: WarningLog;
  /** The connection's log is ours, and has a line already for each command that failed on its way. */
  readonly #sharesLog: boolean;
  readonly clients = new Set<ControlClient>();
  /** Those who watch for restored values. */
  readonly marks: Listeners<[Member]>;

  /** Throws if the plan is wrong. */
  constructor(connection: Connection, options: ControlOptions = {}) {
    const { plan = { devices: [] }, warn = (line) => connection.log.warn(line) } = options;
    const readOnly = Boolean(options.readOnly || connection.options.busMonitor);
    const listening = readOnly || Boolean(options.listening);
    const blame = listening ? undefined : options.blame;
    const building = new Building(
      listening ? withoutServing(plan) : plan,
      connection,
      blame,
      listening,
      options.saved,
    );
    const all = building.devices.map((device) => memberOf(device, readOnly));
    const members = all.filter(({ device }) => !device.hidden);
    this.connection = connection;
    this.building = building;
    this.members = members;
    this.addresses = new AddressUses(all);
    this.readOnly = readOnly;
    this.listening = listening;
    this.#byId = new Map(members.map((member) => [member.device.id, member]));
    this.marks = new Listeners(logThrown(connection.log, 'a listener'));
    for (const member of members) member.device.memory.onMark = () => this.marks.call(member);
    this.#sharesLog = !options.warn;
    this.#warnings = new WarningLog({ warn, info: warn });
  }

  /** Whether telegrams can reach the bus now. */
  get reachable(): boolean {
    return reachesBus(portOf(this.connection));
  }

  /** The device with an id. */
  member(id: string): Member | undefined {
    return this.#byId.get(id);
  }

  /**
   * Whom an action would concern in a room or on a floor, or with `null` in the whole building. It sends nothing.
   * Throws for a wrong room or action.
   */
  group(room: string | null, action: GroupAction): Group {
    const { devices } = room === null ? this.building : this.building.room(room);
    const candidates = devices.flatMap(({ id }) => this.member(id) ?? []);
    return groupOf(candidates, action, this.addresses);
  }

  /** What the bus cannot tell again, by the ids of the devices. With `live`, all values, for a building that takes over at once. */
  save(live = false): Map<string, Saved> {
    const all = this.building.devices.map(({ id, memory }) => [id, memory.save(live)] as const);
    return new Map(all.filter(([, saved]) => Object.keys(saved).length > 0));
  }

  /**
   * Restores `values` that a front end has kept, if the bus cannot tell them and nothing newer is known. It fires no
   * event and sends nothing. Returns whether it took one.
   */
  restore(id: string, values: Readonly<Record<string, unknown>>): boolean {
    return this.member(id)?.device.memory.offer(values) ?? false;
  }

  /** For `tryOnce`: a copy of a device that has its values, takes commands and reads nothing. The caller disposes of it. */
  sureCopyOf({ device }: Member): Member['device'] {
    const planned = this.building.plan.devices.find(({ id }) => id === device.id)!;
    const saved = new Map([[device.id, device.memory.save(true)]]);
    const plan = { devices: [{ ...planned, sure: true }] };
    return new Building(plan, this.connection, undefined, true, saved).devices[0]!;
  }

  /** Gives a front end its own way in. */
  attach(options: ClientOptions): ControlClient {
    return new ControlClient(this, options);
  }

  /** Logs a failed command, at a limited rate. `logged` says that the connection's log has it already. */
  warn(line: string, logged: boolean): void {
    if (!logged || !this.#sharesLog) this.#warnings.warn(printable(line));
  }

  /** Detaches all front ends, and disposes of the devices. The connection stays open. */
  async close(): Promise<void> {
    const detached = [...this.clients].map((client) => client.detach());
    this.building.dispose();
    await Promise.all(detached);
    this.#warnings.flush();
  }
}

/** A building on a connection that never connects, for its names and descriptions. */
export function offlineControl(addressBook: AddressDirectory | undefined, options: ControlOptions): Control {
  return new Control(
    new Connection({ ipAddr: LOOPBACK, manualConnect: true, addressBook, loglevel: 'silent' }),
    options,
  );
}
