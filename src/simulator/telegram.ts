import { formatDestination, formatIndividualAddress } from '../frames/address';
import { decodeApdu } from '../frames/apdu';
import type { AddressDirectory } from '../frames/directory';
import type { Transmission } from './bus';
import { knownType } from '../dpt/traits';
import { valueIn } from './first-value';
import type { SimulatorTelegram } from './types';

/** What users are told of a telegram on the bus. */
export function telegramOf(transmission: Transmission, directory: AddressDirectory): SimulatorTelegram {
  const { decrypted, origin } = transmission;
  const frame = decrypted ?? transmission.frame;
  const apdu = decodeApdu(frame.tpdu);
  const service = apdu?.service ?? null;
  const data = apdu?.data ?? Buffer.alloc(0);
  const info = frame.group ? directory.get(frame.destination) : undefined;
  const type =
    service === 'GroupValue_Write' || service === 'GroupValue_Response' ? knownType(info?.dpt) : undefined;
  return {
    time: new Date(),
    service,
    source: formatIndividualAddress(frame.source),
    destination: formatDestination(frame, directory.style),
    data,
    priority: frame.priority,
    origin,
    ...(decrypted !== undefined && { secured: decrypted !== null }),
    name: info?.name,
    dpt: info?.dpt ?? undefined,
    value: type && valueIn(type, data),
  };
}
