import { InvalidArgumentError } from 'commander';
import { fromDecimal } from '../common/options';
import { camel } from '../common/text';
import { formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import type { DeviceFaults, Simulator } from '../simulator';
import { checkFaults } from '../simulator/management/device';

/** One `--device` of `knxwire simulate`. */
export interface DeviceWish {
  readonly address: string;
  readonly programmingMode: boolean;
  readonly faults: DeviceFaults;
}

/** Reads `1.1.5:silent`, `1.1.7:loss=0.2,delay=50` or `15.15.255:programming`, and adds it to those before it. */
export function deviceWish(text: string, before: readonly DeviceWish[] = []): DeviceWish[] {
  const [, address, list] = /^([^:]+)(?::(.+))?$/.exec(text) ?? [];
  if (address === undefined)
    throw new InvalidArgumentError('Expected an address and its faults, such as 1.1.5:silent.');
  const words = list?.split(',').map((word) => word.trim()) ?? [];
  const faults = words
    .filter((word) => word !== 'programming')
    .map((word) => {
      const [name = '', value] = word.split('=');
      const key = camel(name);
      return [
        key,
        value === undefined
          ? true
          : value.endsWith('%')
            ? Number(value.slice(0, -1) || NaN) / 100
            : fromDecimal(value),
      ];
    });
  const wish = {
    address: formatIndividualAddress(parseIndividualAddress(address)),
    programmingMode: words.includes('programming'),
    faults: checkFaults(Object.fromEntries(faults)),
  };
  return [...before, wish];
}

/** A wish changes the device that the house or the project has at its address, and else adds one. */
export function grantWishes(simulator: Simulator, wishes: readonly DeviceWish[] = []): void {
  const present = new Map(simulator.devices.map((device) => [device.address, device]));
  for (const { address, programmingMode, faults } of wishes) {
    const device = present.get(address) ?? simulator.addDevice({ address });
    present.delete(address);
    device.setFaults(faults);
    device.programmingMode = programmingMode;
  }
}
