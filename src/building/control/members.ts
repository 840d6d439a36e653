import {
  type CommandDescription,
  type DeviceDescription,
  type PartDescription,
} from '../../devices/description';
import type { Purpose } from '../../devices/purpose';
import type { BuildingDevice } from '../building';

/** A device as a front end sees it. */
export interface Member {
  /** For its id, name, room and values. Commands go through a `ControlClient`. */
  readonly device: BuildingDevice;
  readonly description: DeviceDescription;
  readonly purpose: Purpose | undefined;
  /** A door, a lock or the like. It never acts as one of a group, and a front end asks before it moves it. */
  readonly guarded: boolean;
  readonly favourite: boolean;
  /** The commands that it will take: none if it is doubtful, or if the building is read-only. */
  readonly commands: ReadonlyMap<string, CommandDescription>;
  /** It is a push button. */
  readonly button: boolean;
  /** Its state is only the moment of a press or a step, and must not be stored or replayed. */
  readonly momentary: boolean;
  /** The types of its events. For a binary sensor, that of 1 comes first. */
  readonly events: readonly string[];
  /** For a contact, the type whose words fit its state, such as "Open". */
  readonly wording: string | undefined;
  /** The keys of the device's `values` that are restored, and that the bus has not confirmed yet. */
  readonly restored: readonly string[];
  /** Whether it is on, and no command to switch it off is ahead of its status. */
  staysOn(this: void): boolean;
}

export function memberOf(device: BuildingDevice, readOnly: boolean): Member {
  const description = device.describe();
  const { parts, events, purpose, guarded = false, button = false, momentary = false } = description;
  const commands = readOnly || !device.sure ? [] : description.commands;
  const contact = events.includes('trigger');
  const listed = (contact && !parts[0]!.inverted && parts[0]!.listedDpt) || '';
  return {
    device,
    description,
    purpose,
    guarded,
    favourite: device.favourite,
    commands: new Map(commands.map((command) => [command.name, command])),
    button,
    momentary,
    events: !contact ? events : button ? ['press', 'release'] : ['on', 'off'],
    wording: listed.startsWith('1.') && listed !== '1.002' ? listed : undefined,
    get restored() {
      return device.memory.restored;
    },
    staysOn: () => device.values.on === true && device.expectedOn === true,
  };
}

/** Whether a contact that is on is closed. With DPT 1.009 it is. If one of 1.019 is inverted, nobody can tell. */
export function onIsClosed({
  dpt,
  listedDpt = dpt,
  inverted,
}: Partial<PartDescription>): boolean | undefined {
  return inverted ? (listedDpt === '1.019' ? undefined : false) : listedDpt === '1.009';
}
