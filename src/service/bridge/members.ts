import { Building, type BuildingDevice, type BuildingSource } from '../../building';
import { blameInCode, checkPlan } from '../../building/check';
import type { Connection } from '../../connection';
import type { CommandDescription, DeviceDescription } from '../../devices/description';
import { isEvent } from '../../dpt/traits';

/** A device of the bridge, with what is worked out about it once. */
export interface Member {
  readonly device: BuildingDevice;
  readonly description: DeviceDescription;
  /** The commands that it will take: none if it is doubtful, or if the bridge is read-only. */
  readonly commands: ReadonlyMap<string, CommandDescription>;
  /** A push button, whose state is only the moment of a press. */
  readonly button: boolean;
}

/** These offer values to the bus by themselves. */
const SENDERS = ['Clock', 'ExposedValue'];

/** Makes the devices of a plan. Read-only, they listen and never ask. */
export function buildingOf(plan: BuildingSource, connection: Connection, readOnly: boolean): Building {
  if (!readOnly) return new Building(plan, connection);
  const checked = checkPlan(plan, blameInCode);
  const devices = checked.devices
    .filter(({ kind }) => !SENDERS.includes(kind))
    .map(({ options: { maxAge: _reads, ...options }, ...device }) => ({
      ...device,
      options: { ...options, autoread: false },
    }));
  return new Building({ ...checked, devices }, connection);
}

export function membersOf({ devices, plan }: Building, readOnly: boolean): Member[] {
  return devices.map((device, index) => {
    const description = device.describe();
    const commands = readOnly || !device.sure ? [] : description.commands;
    return {
      device,
      description,
      commands: new Map(commands.map((command) => [command.name, command])),
      button:
        device.kind === 'BinarySensor' &&
        (Boolean(plan.devices[index]!.options.resetAfter) || isEvent(description.parts[0]?.dpt)),
    };
  });
}

/** The addresses that carry events by what a device does with them, whatever their type. */
export function momentaryAddresses({ button, description }: Member): string[] {
  const acts = description.commands.filter(({ effect }) => effect === 'step' || effect === 'action');
  const shown = description.parts.flatMap((part) => (part.settable ? part.addresses : []));
  const moves = acts.flatMap(({ addresses }) => addresses);
  // A cover without a move address is opened through its position, which is a state.
  const events = moves.filter(
    ({ option }) => option === 'ga' || !shown.some((each) => each.option === option),
  );
  return (button ? description.addresses : events).map(({ address }) => address);
}
