import { uint16 } from '../frames/read';
import { FEATURE, FEATURE_RESULT, type FrameOf } from '../frames/services';
import type { ServerRequest } from './channel';
import type { Medium } from './contracts';
import { MASK_VERSION } from './description';

const FIXED: Readonly<Record<number, readonly number[]>> = {
  [FEATURE.SUPPORTED_EMI_TYPES]: [0x00, 0x04], // cEMI
  [FEATURE.DEVICE_DESCRIPTOR]: uint16(MASK_VERSION),
  [FEATURE.MANUFACTURER]: [0, 0],
  [FEATURE.ACTIVE_EMI_TYPE]: [3], // cEMI
};

/** The interface features of one tunnel, from tunnelling version 2. Clients ask for them right after connecting. */
export class Features {
  readonly #address: number;
  readonly #medium: Medium;
  #infoEnabled = false;

  constructor(address: number, medium: Medium) {
    this.#address = address;
    this.#medium = medium;
  }

  answer(request: FrameOf<'TUNNELING_FEATURE_GET' | 'TUNNELING_FEATURE_SET'>): ServerRequest {
    const { feature } = request;
    const respond = (returnCode: number, value: ArrayLike<number>): ServerRequest => ({
      service: 'TUNNELING_FEATURE_RESPONSE',
      feature,
      returnCode,
      value: Buffer.from(Array.from(value)),
    });
    const current = this.#valueOf(feature);
    if (!current) return respond(FEATURE_RESULT.ADDRESS_VOID, []);
    if (request.service === 'TUNNELING_FEATURE_GET') return respond(FEATURE_RESULT.SUCCESS, current);
    // Some clients pad a value of one byte to two, and others refuse that. Each gets its own form back.
    const value = request.value.subarray(0, 2);
    if (feature !== FEATURE.INFO_ENABLED) return respond(FEATURE_RESULT.ACCESS_READ_ONLY, value);
    if (value[0] !== 0 && value[0] !== 1) return respond(FEATURE_RESULT.DATA_VOID, value);
    this.#infoEnabled = value[0] === 1;
    return respond(FEATURE_RESULT.SUCCESS, value);
  }

  /** The feature info with the state of the bus, if the client has turned feature info on. */
  busInfo(): ServerRequest | undefined {
    if (!this.#infoEnabled) return undefined;
    const value = Buffer.of(Number(this.#medium.connected));
    return { service: 'TUNNELING_FEATURE_INFO', feature: FEATURE.BUS_CONNECTED, value };
  }

  #valueOf(feature: number): readonly number[] | undefined {
    if (feature === FEATURE.BUS_CONNECTED) return [Number(this.#medium.connected)];
    if (feature === FEATURE.INDIVIDUAL_ADDRESS) return uint16(this.#address);
    if (feature === FEATURE.INFO_ENABLED) return [Number(this.#infoEnabled)];
    if (feature === FEATURE.MAX_APDU_LENGTH) return uint16(this.#medium.maxApduLength);
    return FIXED[feature];
  }
}
