import { formatGroupAddress, formatIndividualAddress } from '../frames/address';
import { decodeApdu, type ApciName } from '../frames/apdu';
import { isExtended, MESSAGE_CODE, PRIORITIES, type LData } from '../frames/cemi';
import { SERVICE_TYPE } from '../frames/header';

/** A telegram that we sent, in the shape that `knx` gives to `confirmed` and `tunnelreqfailed`. */
export interface Datagram {
  service_type: number;
  cemi: {
    msgcode: number;
    ctrl: {
      frameType: number;
      priority: number;
      acknowledge: number;
      destAddrType: number;
      hopCount: number;
    };
    src_addr: string;
    dest_addr: string;
    apdu: { apci: ApciName; tpci: number; data: Buffer };
  };
}

export function toDatagram(frame: LData): Datagram {
  const { service, data } = decodeApdu(frame.tpdu) ?? { service: 'OTHER', data: frame.tpdu };
  return {
    service_type: SERVICE_TYPE.TUNNELING_REQUEST,
    cemi: {
      msgcode: MESSAGE_CODE[frame.code],
      ctrl: {
        frameType: isExtended(frame) ? 0 : 1,
        priority: PRIORITIES.indexOf(frame.priority),
        acknowledge: Number(frame.ackRequest),
        destAddrType: Number(frame.group),
        hopCount: frame.hopCount,
      },
      src_addr: formatIndividualAddress(frame.source),
      dest_addr: formatGroupAddress(frame.destination),
      apdu: { apci: service, tpci: 0, data },
    },
  };
}
