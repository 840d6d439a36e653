import { KnxError } from '../common/errors';
import { hex } from '../common/text';
import { resolveDpt } from '../dpt';
import { formatGroupAddress, formatIndividualAddress } from '../frames/address';
import { isGroupService, type ApciName, type Apdu } from '../frames/apdu';
import type { LData, Priority } from '../frames/cemi';
import type { Settings } from './options';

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
  /** From the address book, as are the fields below. */
  name?: string;
  dpt?: string;
  /** Of a write or a response; `null` where the sender marks it as invalid. */
  value?: unknown;
  unit?: string;
  /** Why there is no `value` although the type is known. */
  error?: KnxError;
}

export interface Origin {
  readonly secured: boolean;
  readonly local: boolean;
}

function addValue(telegram: Telegram, id: string, timeZone: string | undefined): void {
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

export function toTelegram(frame: LData, apdu: Apdu, origin: Origin, settings: Settings): Telegram {
  const { group, destination } = frame;
  const telegram: Telegram = {
    time: new Date(),
    service: apdu.service,
    source: formatIndividualAddress(frame.source),
    destination: group
      ? formatGroupAddress(destination, settings.addressStyle)
      : formatIndividualAddress(destination),
    data: apdu.data,
    priority: frame.priority,
    secured: origin.secured,
    local: origin.local,
  };
  const entry = group ? settings.addressBook?.get(destination) : undefined;
  if (!entry) return telegram;
  telegram.name = entry.name;
  if (entry.dpt === null) return telegram;
  telegram.dpt = entry.dpt;
  if (isGroupService(apdu.service)) addValue(telegram, entry.dpt, settings.timeZone);
  return telegram;
}
