import { addTo } from '../../common/lists';
import type { AddressBook, CommunicationObject } from '../../ets';
import { ProjectDevices, type PlacedDevice } from '../project-devices';
import type { Affected } from './report';

/** A device of a building, such as a lamp, as far as a check needs to know it. */
export interface DeviceOfBuilding {
  readonly id: string;
  readonly name: string;
  readonly room: string | null;
  readonly kind: string;
  readonly sure: boolean;
  /** It tells of a moment, as a push button does, so its last value means nothing now. */
  readonly momentary: boolean;
  readonly addresses: readonly { readonly address: string; readonly role: 'command' | 'status' | 'listen' }[];
}

/** A communication object of a device, seen from one of its group addresses. */
export interface LinkedObject {
  readonly device: string;
  readonly flags: NonNullable<CommunicationObject['flags']>;
  /** Whether this is the object's sending address. */
  readonly sends: boolean;
  readonly functionText: string;
}

/** For an object whose product data the project lacks: it may be the sender, and it may act on an answer. */
const UNKNOWN_FLAGS = {
  communication: true,
  read: false,
  write: true,
  transmit: true,
  update: true,
  readOnInit: false,
};

/** Those that pass the test, or all if none does. */
function preferring<T>(all: readonly T[], test: (item: T) => boolean): readonly T[] {
  return all.some(test) ? all.filter(test) : all;
}

const named = ({ id, name, room }: DeviceOfBuilding): Affected['devices'][number] => ({ id, name, room });

/** What the files say of an installation: its devices, their group addresses, and what a building makes of those. */
export class Installation {
  readonly book: AddressBook;
  readonly project: ProjectDevices;
  readonly #building: readonly DeviceOfBuilding[];
  readonly #objects = new Map<number, LinkedObject[]>();

  constructor(book: AddressBook, building: readonly DeviceOfBuilding[]) {
    this.book = book;
    this.project = new ProjectDevices(book);
    this.#building = building;
    for (const { address: device, objects } of this.project.all) {
      for (const { flags: known, groupAddresses, functionText } of objects) {
        const flags = known ?? UNKNOWN_FLAGS;
        if (!flags.communication) continue;
        groupAddresses.forEach((address, index) =>
          addTo(this.#objects, book.resolve(address), { device, flags, functionText, sends: index === 0 }),
        );
      }
    }
  }

  /** An export links nothing. */
  get hasObjects(): boolean {
    return this.#objects.size > 0;
  }

  objectsAt(address: number): readonly LinkedObject[] {
    return this.#objects.get(address) ?? [];
  }

  /** The objects that can tell the value of an address. */
  sendersAt(address: number): readonly LinkedObject[] {
    return this.objectsAt(address).filter(({ sends, flags }) => sends && (flags.read || flags.transmit));
  }

  /** What suffers when a device fails. A lamp suffers with its actuator, and not with one of its push buttons. */
  affectedByDevice(device: PlacedDevice): Affected {
    const serves = ({ address, role }: DeviceOfBuilding['addresses'][number]): boolean =>
      role !== 'listen' &&
      this.#serving(this.book.resolve(address), role).some((object) => object.device === device.address);
    return {
      addresses: this.project.groupAddressesOf(device),
      devices: this.#building.filter(({ addresses }) => addresses.some(serves)).map(named),
    };
  }

  affectedByAddress(number: number): Affected {
    const uses = ({ addresses }: DeviceOfBuilding): boolean =>
      addresses.some(({ address }) => this.book.resolve(address) === number);
    return { addresses: [], devices: this.#building.filter(uses).map(named) };
  }

  /** The objects that carry out a command, or report a status. A toggling button both sends and takes its address. */
  #serving(address: number, role: 'command' | 'status'): readonly LinkedObject[] {
    if (role === 'command') {
      const receivers = this.objectsAt(address).filter(({ flags }) => flags.write);
      return preferring(receivers, ({ sends, flags }) => !(sends && flags.transmit));
    }
    return preferring(this.sendersAt(address), ({ flags }) => flags.read || !flags.write);
  }
}
