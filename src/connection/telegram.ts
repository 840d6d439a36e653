import { KnxError } from '../common/errors';
import { hex } from '../common/text';
import { resolveDpt } from '../dpt';
import type { ApduArrival } from '../core/port';
import { formatDestination, formatIndividualAddress, type AddressStyle } from '../frames/address';
import { isGroupService, type ApciName } from '../frames/apdu';
import type { Priority } from '../frames/cemi';
import type { AddressDirectory } from '../frames/directory';

/** One telegram of the bus. */
export interface Telegram {
  time: Date;
  service: ApciName;
  /** The sender's individual address, such as `1.1.5`. */
  source: string;
  /** A group address in the connection's style, or a dotted individual address. */
  destination: string;
  /** A value of up to six bits is one byte, and a read is one zero byte. */
  data: Buffer;
  priority: Priority;
  /** Whether it arrived under KNX Data Secure. */
  secured: boolean;
  /** Whether it is the echo of one of our own. */
  local: boolean;
  /** Whether it is marked as a repeat of one that nobody acknowledged. Some routers mark every telegram. */
  repeated: boolean;
  /** From the address book, as are the fields below. */
  name?: string;
  dpt?: string;
  /** Of a write or a response; `null` where the sender marks it as invalid. */
  value?: unknown;
  unit?: string;
  /** Why there is no `value` although the type is known. */
  error?: KnxError;
}

/** How addresses and values are shown. */
export interface Naming {
  readonly addressBook: AddressDirectory | undefined;
  readonly addressStyle: AddressStyle;
  readonly timeZone: string | undefined;
}

/** Decodes the telegram as this type, or notes in its `error` why that fails. */
export function addValue(telegram: Telegram, id: string, timeZone: string | undefined): void {
  try {
    const type = resolveDpt(id);
    if (type.unit) telegram.unit = type.unit;
    if (telegram.service === 'GroupValue_Read') return;
    telegram.value = type.decode(telegram.data, { timeZone });
  } catch (cause) {
    if (!(cause instanceof KnxError)) throw cause;
    const { source, destination, data } = telegram;
    telegram.error = new KnxError(
      cause.code,
      `${source} sent ${hex(data)} to ${destination}: ${cause.message}`,
      {
        cause,
        details: { source, destination, data },
      },
    );
  }
}

export function toTelegram(
  { frame, apdu, secured, local }: Pick<ApduArrival, 'frame' | 'apdu' | 'secured' | 'local'>,
  settings: Naming,
): Telegram {
  const { group, destination } = frame;
  const telegram: Telegram = {
    time: new Date(),
    service: apdu.service,
    source: formatIndividualAddress(frame.source),
    destination: formatDestination(frame, settings.addressStyle),
    data: apdu.data,
    priority: frame.priority,
    secured,
    local,
    repeated: frame.repeated,
  };
  const entry = group ? settings.addressBook?.get(destination) : undefined;
  if (!entry) return telegram;
  telegram.name = entry.name;
  if (entry.dpt === null) return telegram;
  telegram.dpt = entry.dpt;
  if (isGroupService(apdu.service)) addValue(telegram, entry.dpt, settings.timeZone);
  return telegram;
}
