import { formatIndividualAddress, parseIndividualAddress } from '../../frames/address';
import { type CollectedAddress, type Collector, nested } from '../collector';
import { damaged } from '../errors';
import { LIMITS, tooLarge } from '../limits';
import type { Attributes, XmlVisitor } from '../xml';
import { label, objectAttributes } from './attributes';

/** A communication object of a device that is linked to group addresses. */
export interface ObjectInstance {
  readonly refId: string;
  /** The type chosen in the project, which overrides the product's. */
  readonly dpt: string | undefined;
  /** What else the project says of it, which overrides the product too: texts and flags. */
  readonly attributes: Attributes;
  /** The id of its channel in the device. */
  channel: string | undefined;
  /** Ids of group addresses, the sending one first. */
  readonly links: string[];
}

export interface DeviceInstance {
  readonly id: string;
  readonly address: string | null;
  readonly name: string;
  readonly description: string;
  readonly productId: string;
  readonly hardwareProgramId: string;
  readonly serialNumber: string | null;
  secure: boolean;
  readonly additionalAddresses: string[];
  readonly objects: ObjectInstance[];
  /** The texts that the project gives to channels, by their id. */
  readonly channelTexts: Map<string, string>;
}

export interface FunctionInstance {
  readonly name: string;
  readonly type: string;
  readonly links: { readonly id: string; readonly role: string }[];
}

export interface Space {
  readonly name: string;
  readonly type: string;
  readonly description: string;
  readonly path: readonly string[];
  readonly deviceIds: string[];
  readonly functions: FunctionInstance[];
}

// Links are `P-0242-0_GA-1` up to ETS 5.6 and `GA-1` since.
const localId = (id = ''): string => id.slice(id.lastIndexOf('_') + 1);

/** An id within an application program. Up to ETS 5.6, projects write the program's own id in front. */
export const withoutProgram = (id: string): string => id.replace(/^M-[^_]+_A-[^_]+_/, '');

function individualAddress(...parts: (string | undefined)[]): string | null {
  try {
    return formatIndividualAddress(parseIndividualAddress(parts.join('.')));
  } catch {
    // A device may be unassigned, or have no address of its own, like a power supply.
    return null;
  }
}

function serialNumberOf(base64 = ''): string | null {
  const digits = Buffer.from(base64, 'base64').toString('hex');
  return digits.length === 12 && /[^0]/.test(digits) ? `${digits.slice(0, 4)}:${digits.slice(4)}` : null;
}

/** What `0.xml` says: addresses, devices with their links, and the building view. Keys in it are not kept. */
export class Installation implements XmlVisitor {
  readonly ignores = ['ParameterInstanceRefs', 'ModuleInstances', 'BusInterfaces'];
  /** By id. */
  readonly addresses = new Map<string, CollectedAddress>();
  readonly devices: DeviceInstance[] = [];
  readonly spaces: Space[] = [];
  readonly #collector: Collector;
  readonly #budget: { items: number };
  readonly #ranges: (readonly string[])[] = [];
  readonly #openSpaces: Space[] = [];
  #sawRoot = false;
  #area: string | undefined;
  #line: string | undefined;
  #device: DeviceInstance | undefined;
  #object: ObjectInstance | undefined;
  /** For each open node of the device's object tree, the channel that it is or lies in. */
  readonly #nodes: (string | undefined)[] = [];
  readonly #objectsById = new Map<string, ObjectInstance>();
  #function: FunctionInstance | undefined;

  constructor(collector: Collector, budget: { items: number }) {
    this.#collector = collector;
    this.#budget = budget;
  }

  open(tag: string, attributes: Attributes): void {
    if (!this.#sawRoot && tag !== 'KNX') throw damaged('its installation is not the XML of ETS');
    this.#sawRoot = true;
    const {
      Id,
      RefId,
      Address,
      Type: type = '',
      Name: name = '',
      Description: description = '',
    } = attributes;
    switch (tag) {
      case 'Area':
        this.#area = Address;
        return;
      case 'Line':
        this.#line = Address;
        return;
      case 'DeviceInstance':
        this.#device = this.#keep(this.devices, {
          id: localId(Id),
          address: individualAddress(this.#area, this.#line, Address),
          name,
          description,
          productId: attributes.ProductRefId ?? '',
          hardwareProgramId: attributes.Hardware2ProgramRefId ?? '',
          serialNumber: serialNumberOf(attributes.SerialNumber),
          secure: false,
          additionalAddresses: [],
          objects: [],
          channelTexts: new Map(),
        });
        this.#objectsById.clear();
        return;
      case 'ComObjectInstanceRef':
        this.#object = {
          refId: RefId ?? '',
          dpt: attributes.DatapointType,
          attributes: objectAttributes(attributes),
          channel: attributes.ChannelId && withoutProgram(attributes.ChannelId),
          links: [],
        };
        for (const id of attributes.Links?.match(/\S+/g) ?? []) this.#keep(this.#object.links, localId(id));
        return;
      case 'Send':
        this.#object?.links.unshift(this.#keep(undefined, localId(attributes.GroupAddressRefId)));
        return;
      case 'Receive':
        this.#keep(this.#object?.links, localId(attributes.GroupAddressRefId));
        return;
      case 'Security':
        if (this.#device) this.#device.secure ||= 'ToolKey' in attributes || 'LoadedToolKey' in attributes;
        return;
      case 'Address': {
        const address = individualAddress(this.#area, this.#line, Address);
        if (address !== null) this.#keep(this.#device?.additionalAddresses, address);
        return;
      }
      case 'Node':
        this.#openNode(attributes);
        return;
      case 'ChannelInstance':
        this.#nameChannel(RefId ?? '', name);
        return;
      case 'Space':
      case 'BuildingPart': {
        const outer = this.#openSpaces.at(-1);
        const path = outer ? nested(outer.path, outer.name) : [];
        this.#openSpaces.push(
          this.#keep(this.spaces, { name, type, description, path, deviceIds: [], functions: [] }),
        );
        return;
      }
      case 'DeviceInstanceRef':
        this.#keep(this.#openSpaces.at(-1)?.deviceIds, localId(RefId));
        return;
      case 'Function':
        this.#function = this.#keep(this.#openSpaces.at(-1)?.functions, { name, type, links: [] });
        return;
      case 'GroupAddressRef':
        this.#keep(this.#function?.links, { id: localId(RefId), role: attributes.Role ?? '' });
        return;
      case 'GroupRange':
        this.#ranges.push(nested(this.#ranges.at(-1) ?? [], name));
        return;
      case 'GroupAddress': {
        const ranges = this.#ranges.at(-1) ?? [];
        const dpt = attributes.DatapointType ?? '';
        const entry = this.#collector.add({
          address: Address ?? '',
          name,
          description,
          dpt,
          ranges,
          line: null,
        });
        if (entry) this.addresses.set(localId(Id), entry);
      }
    }
  }

  close(tag: string): void {
    if (tag === 'Area') this.#area = undefined;
    else if (tag === 'Line') this.#line = undefined;
    else if (tag === 'DeviceInstance') this.#device = undefined;
    else if (tag === 'Space' || tag === 'BuildingPart') this.#openSpaces.pop();
    else if (tag === 'Function') this.#function = undefined;
    else if (tag === 'Node') this.#nodes.pop();
    else if (tag === 'GroupRange') this.#ranges.pop();
    else if (tag === 'ComObjectInstanceRef') {
      if (this.#object?.links.length) {
        this.#device?.objects.push(this.#object);
        this.#objectsById.set(this.#object.refId, this.#object);
      }
      this.#object = undefined;
    }
  }

  #openNode({ Type, RefId = '', Text = '', GroupObjectInstances = '' }: Attributes): void {
    const channel = Type === 'Channel' ? withoutProgram(RefId) : this.#nodes.at(-1);
    this.#nodes.push(channel);
    if (Type === 'Channel') this.#nameChannel(RefId, Text);
    for (const id of GroupObjectInstances.split(' ')) {
      const object = this.#objectsById.get(id);
      if (object) object.channel ||= channel;
    }
  }

  #nameChannel(id: string, text: string): void {
    if (text !== '') this.#device?.channelTexts.set(withoutProgram(id), this.#keep(undefined, label(text)));
  }

  #keep<T>(list: T[] | undefined, item: T): T {
    if (--this.#budget.items < 0) throw tooLarge(`more than ${LIMITS.items} devices, links and rooms`);
    list?.push(item);
    return item;
  }
}
