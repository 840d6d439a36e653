import { KnxError } from '../common/errors';
import { isUnset } from '../common/options';
import { show } from '../common/text';
import { resolveDpt, type DptId } from '../dpt';
import { encodeChecked } from '../dpt/checked';
import { isEvent } from '../dpt/traits';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import { encodeGroupValue, widthOf } from '../frames/apdu';
import type { Settings } from './options';
import { addValue, type Telegram } from './telegram';
import { WarningLog } from './warning-log';

/** Finds the address and the type that a caller means, and converts values for them. */
export class GroupValues {
  readonly #settings: Settings;
  /** Its own allowance, so that a chatty program cannot crowd out the warnings of failed writes. */
  readonly #warnings: WarningLog;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#warnings = new WarningLog(settings.log);
  }

  resolve(ga: string | number): number {
    const { addressBook } = this.#settings;
    return addressBook && typeof ga === 'string' ? addressBook.resolve(ga) : parseGroupAddress(ga);
  }

  /** The TPDU for a value. */
  encode(
    service: 'GroupValue_Write' | 'GroupValue_Response',
    address: number,
    value: unknown,
    dpt: unknown,
    options: { readonly timeZone?: string; readonly strict?: boolean },
  ): Buffer {
    if (value === undefined || value === null) throw new KnxError('INVALID_VALUE', `the value is ${value}`);
    const id = isUnset(dpt) ? this.#listedType(address) : dpt;
    if (id === undefined) this.#checkUntyped(address, value);
    const type = resolveDpt(id ?? '1.001');
    const { bytes, alteration } = encodeChecked(type, value, {
      timeZone: options.timeZone ?? this.#settings.timeZone,
      strict: options.strict ?? this.#settings.strict,
      assumed: id === undefined,
    });
    if (alteration)
      this.#warnings.warn(`the value for ${formatGroupAddress(address)} was changed: ${alteration}`);
    return encodeGroupValue(service, bytes, widthOf(type, bytes));
  }

  /** Whether a value of this type, or else of the address's own, is an event. */
  isEvent(address: number, dpt: DptId | undefined): boolean {
    return isEvent(isUnset(dpt) ? this.#listedType(address) : dpt);
  }

  /** Throws unless the type is known, and returns what takes the value out of a response. */
  decoder(address: number, dpt: unknown): (response: Telegram) => unknown {
    const id = isUnset(dpt) ? this.#listedType(address) : dpt;
    if (id === undefined) throw new KnxError('DPT_REQUIRED', 'its type is not known; pass one');
    const type = resolveDpt(id);
    return ({ error: _byListedType, ...response }) => {
      const telegram: Telegram = response;
      addValue(telegram, type.id, this.#settings.timeZone);
      if (telegram.error) throw telegram.error;
      if (telegram.value !== null) return telegram.value;
      throw new KnxError('NO_VALUE', `${telegram.source} says that ${telegram.destination} has no value`);
    };
  }

  #listedType(address: number): string | undefined {
    return this.#settings.addressBook?.get(address)?.dpt || undefined;
  }

  /** As in `knx`, an untyped value is DPT 1. Whoever relies on an address book does not mean "on" by 21.5. */
  #checkUntyped(address: number, value: unknown): void {
    const { addressBook } = this.#settings;
    if (addressBook && (addressBook.get(address) || typeof value !== 'boolean'))
      throw new KnxError('DPT_REQUIRED', 'the address book has no type for it; pass one');
    if (typeof value !== 'string') return;
    try {
      resolveDpt('1.001').encode(value);
    } catch (cause) {
      const way = `pass a type such as '5.001', and read text with dpt.parse(type, ${show(value)})`;
      throw new KnxError('INVALID_VALUE', `without a type, a value must be true or false: ${way}`, { cause });
    }
  }
}
