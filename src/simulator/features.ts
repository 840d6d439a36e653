import { uint16 } from '../frames/read';
import { MAX_APDU_LENGTH } from './limits';
import type { Request } from './tunnel';

// The interface features of tunnelling version 2. Clients ask for them right after connecting.
const FEATURE_GET = 0x0422;
const FEATURE_RESPONSE = 0x0423;
const FEATURE_SET = 0x0424;

const SUCCESS = 0x00;
const E_ACCESS_READ_ONLY = 0xfb;
const E_ADDRESS_VOID = 0xfd;

const INDIVIDUAL_ADDRESS = 6;
const INFO_SERVICE = 8;

const FIXED_FEATURES: Readonly<Record<number, readonly number[]>> = {
  1: [0x00, 0x04], // Supported EMI types: cEMI
  2: [0x09, 0x1a], // Device descriptor: an IP to twisted pair coupler
  3: [1], // The bus is connected
  4: [0, 0], // Manufacturer: none
  5: [3], // Active EMI type: cEMI
  7: uint16(MAX_APDU_LENGTH),
  [INFO_SERVICE]: [0],
};

export interface FeatureRequest {
  channel: number;
  sequence: number;
  feature: number;
  /** Only when it is to be set. */
  value: Buffer | undefined;
}

export function decodeFeatureRequest(serviceType: number, body: Buffer): FeatureRequest | undefined {
  if (serviceType !== FEATURE_GET && serviceType !== FEATURE_SET) return undefined;
  if (body.length < 6 || body[0] !== 4) return undefined;
  return {
    channel: body.readUInt8(1),
    sequence: body.readUInt8(2),
    feature: body.readUInt8(4),
    value: serviceType === FEATURE_SET ? body.subarray(6, 8) : undefined,
  };
}

export function answerFeature({ feature, value }: FeatureRequest, tunnelAddress: number): Request {
  // Frames of this service have an even length.
  const answer = (code: number, bytes: Buffer | readonly number[]): Request => ({
    serviceType: FEATURE_RESPONSE,
    payload: [feature, code, ...bytes, ...(bytes.length % 2 ? [0] : [])],
  });
  const current = feature === INDIVIDUAL_ADDRESS ? uint16(tunnelAddress) : FIXED_FEATURES[feature];
  if (!current) return answer(E_ADDRESS_VOID, []);
  if (!value) return answer(SUCCESS, current);
  // No feature ever changes, so the promise to report changes is easily kept.
  return feature === INFO_SERVICE ? answer(SUCCESS, value.subarray(0, 1)) : answer(E_ACCESS_READ_ONLY, value);
}
