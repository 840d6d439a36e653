// What `set` and `get` share: the building, its names, and the way to the bus.
import type { Command } from 'commander';
import type { BuildingPlan, BuildingRoom } from '../../building';
import {
  Control,
  offlineControl,
  type ControlClient,
  type Failure,
  type Member,
} from '../../building/control';
import { endsOf, pathOf } from '../../building/paths';
import { KnxError, orRefusal } from '../../common/errors';
import { foldName, show } from '../../common/text';
import { onAbort } from '../../common/wait';
import { servesValues } from '../../devices/kinds';
import type { AddressBook } from '../../ets';
import { addGatewayOptions, projectOf, withConnection, type GatewayFlags } from '../gateway';
import { planOf } from '../plan';
import { say } from '../say';
import { statusOf, UsageError } from '../usage';

export interface HouseFlags extends GatewayFlags {
  building?: string;
}

/** What a name means. It may be that of a device and of a room. */
export interface Named {
  readonly member: Member | undefined;
  readonly room: BuildingRoom | undefined;
}

export function addHouseOptions(command: Command): Command {
  return addGatewayOptions(
    command.option('--building <file>', 'the devices; by default they are planned from the project'),
  );
}

/** A building before any tunnel is taken, so that a mistake or a question costs none. */
export class House {
  /** It is never connected. */
  readonly offline: Control;
  readonly #plan: BuildingPlan;
  readonly #book: AddressBook | undefined;

  constructor(plan: BuildingPlan, addressBook: AddressBook | undefined) {
    this.offline = offlineControl(addressBook, { plan, listening: true });
    this.#plan = plan;
    this.#book = addressBook;
  }

  static async open(flags: HouseFlags): Promise<House> {
    const planned = flags.building === undefined;
    const book = (await projectOf(flags, { objects: planned })) as AddressBook | undefined;
    const plan = await planOf(flags, book);
    if (!plan) throw new UsageError('devices come from --building or --project; "knxwire init" sets both up');
    return new House(plan, book);
  }

  /** With a slash at its end, the name is that of a room. Throws `UNKNOWN_NAME` or `AMBIGUOUS_NAME`. */
  find(name: string): Named {
    const { building } = this.offline;
    if (name.endsWith('/')) return { member: undefined, room: building.room(name.slice(0, -1)) };
    const [device, room] = [orRefusal(() => building.device(name)), orRefusal(() => building.room(name))];
    const errors = [device, room].filter((each) => each instanceof KnxError);
    const ambiguous = errors.find(({ code }) => code === 'AMBIGUOUS_NAME');
    if (ambiguous && errors.length === 1 && ambiguous === device)
      ambiguous.message += `, or the room ${show(`${name}/`)}`;
    const member = device instanceof KnxError ? undefined : this.offline.member(device.id);
    if (ambiguous && member?.device.id !== name) throw ambiguous;
    if (member || !(room instanceof KnxError))
      return { member, room: room instanceof KnxError ? undefined : room };
    throw this.#unknown(name, errors);
  }

  /** Connects and does the work. Ctrl-C takes back what waits, and the work then learns what became of the rest. */
  onBus(
    flags: HouseFlags,
    work: (client: ControlClient, control: Control, signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    return withConnection(flags, { addressBook: this.#book }, async (connection, signal) => {
      // The command tells of each failure itself.
      const warn = flags.verbose ? undefined : (): void => {};
      const control = new Control(connection, { plan: this.#plan, listening: true, warn });
      const client = control.attach({ name: 'the command line' });
      const stop = (): void => void client.detach().then(() => connection.close());
      const unwatch = onAbort(signal, stop);
      if (signal.aborted) stop();
      try {
        await work(client, control, signal);
      } finally {
        unwatch();
        await control.close();
      }
    });
  }

  #unknown(name: string, errors: readonly KnxError[]): KnxError {
    const unknown = (message: string): KnxError => new KnxError('UNKNOWN_NAME', message);
    if (errors.length === 1) return unknown(`${show(name)} is hidden in the building file`);
    const isMeant = (path: string): boolean => endsOf(foldName(path)).includes(foldName(name));
    if (
      this.#plan.devices.some(
        (each) => servesValues(each.kind) && (each.id === name || isMeant(pathOf(each))),
      )
    )
      return unknown(`${show(name)} serves a value, which only a running service can do`);
    const hidden = this.#plan.devices.filter((each) => each.hidden).map(pathOf);
    const near = errors
      .flatMap(({ details }) => (details?.suggestions ?? []) as string[])
      .filter((path) => !hidden.includes(path));
    const hint = near.length > 0 ? `; did you mean ${near.map(show).join(' or ')}?` : '';
    return unknown(`no device or room is named ${show(name)}${hint}`);
  }
}

/** Says why a device failed, naming it once and with its room, and sets the exit status. */
export function tellFailure({ device }: Member, { error, message }: Failure): void {
  const [name, path] = [show(device.name), show(pathOf(device))];
  say(`knxwire: ${message.includes(name) ? message.replace(name, () => path) : `${path}: ${message}`}`);
  process.exitCode = Math.min(Number(process.exitCode) || 2, statusOf(error));
}
