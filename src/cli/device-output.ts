import { hex } from '../common/text';
import type { DeviceInfo, GatewayInfo } from '../management';
import { applicationText, type ProjectDevices } from '../management/project-devices';
import { pageWidth } from './table';

type Row = readonly [label: string, value: string | number | null | undefined];

/** What a device did not say gets no row. */
function given(rows: readonly Row[]): string[][] {
  return rows.flatMap(([label, value]) =>
    value === null || value === undefined || value === '' ? [] : [[label, String(value)]],
  );
}

function manufacturerText({
  manufacturer,
  manufacturerId,
}: DeviceInfo | GatewayInfo): string | number | null {
  return manufacturer === null ? manufacturerId : `${manufacturer} (${manufacturerId})`;
}

export function deviceRows(info: DeviceInfo, project: ProjectDevices): string[][] {
  const planned = project.get(info.address);
  const { application, programmingMode } = info;
  return given([
    ['Address', info.address],
    ['Name', project.nameOf(info.address)],
    ['Room', planned?.room],
    ['Product', planned?.product],
    ['Mask version', info.family ? `${info.mask} (${info.family})` : info.mask],
    ['Manufacturer', manufacturerText(info)],
    ['Serial number', info.serialNumber],
    ['Order number', info.orderNumber],
    ['Hardware type', info.hardwareType],
    ['Firmware revision', info.firmwareRevision],
    ['Longest APDU', info.maxApduLength],
    [
      'Application',
      application && `${applicationText(application)} of manufacturer ${application.manufacturerId}`,
    ],
    ['Load state', info.loadState],
    ['Run state', info.runState],
    ['Programming mode', programmingMode === null ? null : programmingMode ? 'on' : 'off'],
    ...(planned ? project.groupAddressesOf(planned) : []).map(({ address, name }, index): Row => [
      index === 0 ? 'Group addresses' : '',
      `${address.padEnd(8)} ${name}`.trimEnd(),
    ]),
  ]);
}

export function gatewayRows(info: GatewayInfo): string[][] {
  return given([
    ['Name', info.name],
    ['Address', info.address],
    ['Tunnel addresses', info.tunnelAddresses?.join(' ')],
    ['Manufacturer', manufacturerText(info)],
    ['Serial number', info.serialNumber],
    ['Mask version', info.mask],
    ['Longest APDU', info.maxApduLength],
    ['Bus', info.busConnected === null ? null : info.busConnected ? 'connected' : 'down'],
    ['IP address', info.ipMethod ? `${info.ipAddress} (${info.ipMethod})` : info.ipAddress],
    ['Subnet mask', info.subnetMask],
    ['Default gateway', info.defaultGateway],
    ['MAC address', info.macAddress],
    ['Multicast address', info.multicastAddress],
    ['Sent to the bus', info.sentToKnx],
    ['Sent to the network', info.sentToIp],
    ['Overflows to the bus', info.overflowsToKnx],
    ['Overflows to the network', info.overflowsToIp],
  ]);
}

export function memoryLines(start: number, data: Buffer): string {
  // The address takes up to eight columns, and each byte three.
  const page = process.stdout.isTTY ? pageWidth() : Infinity;
  const perLine = [16, 8].find((count) => 7 + 3 * count <= page) ?? 4;
  let text = '';
  for (let offset = 0; offset < data.length; offset += perLine)
    text += `${(start + offset).toString(16).padStart(4, '0')}  ${hex(data.subarray(offset, offset + perLine))}\n`;
  return text;
}
