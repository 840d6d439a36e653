import type { ApduArrival } from '../core/port';
import type { DatapointType } from '../dpt';
import { formatGroupAddress, formatIndividualAddress } from '../frames/address';
import type { AddressDirectory, GroupAddressInfo } from '../frames/directory';
import type { Message } from './red';

/** knx-ultimate's word for what it has not. Flows compare with it. */
const UNKNOWN = 'unknown';

function infoOf({ name, ranges }: GroupAddressInfo, destination: string): object {
  const [maingroupnumber, middlegroupnumber, ganumber] = destination.split('/');
  const [maingroupname = '', middlegroupname = ''] = ranges;
  return { maingroupname, middlegroupname, ganame: name, maingroupnumber, middlegroupnumber, ganumber };
}

/** A telegram as the message of knx-ultimate. Without a type, it has only the bytes. */
export function messageOf(
  { frame, apdu, local }: ApduArrival,
  type: DatapointType | undefined,
  payload: unknown,
  book: AddressDirectory | undefined,
): Message {
  const destination = formatGroupAddress(frame.destination);
  const entry = book?.get(frame.destination);
  const marks = { repeated: frame.repeated, repeat: frame.repeated };
  const label =
    typeof payload === 'boolean' || typeof payload === 'number' ? type?.labels?.[Number(payload)] : undefined;
  return {
    topic: destination,
    payload,
    devicename: entry ? (entry.ranges.length > 0 ? `(${entry.ranges.join('->')}) ` : '') + entry.name : '',
    payloadmeasureunit: type ? (type.unit ?? UNKNOWN) : '',
    payloadsubtypevalue: type ? (label ?? UNKNOWN) : '',
    gainfo: entry ? infoOf(entry, destination) : UNKNOWN,
    echoed: local,
    ...marks,
    knx: {
      event: apdu.service,
      dpt: type?.id ?? 'raw',
      dptdesc: type ? type.description.charAt(0).toUpperCase() + type.description.slice(1) : 'Raw value',
      source: formatIndividualAddress(frame.source),
      destination,
      // Other nodes get the same bytes, and a flow may change them.
      rawValue: apdu.service === 'GroupValue_Read' ? null : Buffer.from(apdu.data),
      ...marks,
    },
  };
}
