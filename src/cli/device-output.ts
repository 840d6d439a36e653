import { hex } from '../common/text';
import type { DeviceInfo, GatewayInfo } from '../management';
import { applicationText, type PlacedDevice } from './project-devices';

type Row = readonly [label: string, value: string | number | null | undefined];

const BYTES_A_LINE = 16;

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

export function deviceRows(info: DeviceInfo, planned: PlacedDevice | undefined): string[][] {
  const { application, programmingMode } = info;
  return given([
    ['Address', info.address],
    ['Name', planned?.name],
    ['Room', planned?.room],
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
  let text = '';
  for (let offset = 0; offset < data.length; offset += BYTES_A_LINE)
    text += `${(start + offset).toString(16).padStart(4, '0')}  ${hex(data.subarray(offset, offset + BYTES_A_LINE))}\n`;
  return text;
}
