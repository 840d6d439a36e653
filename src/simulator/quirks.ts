import { encodeCemi, lData, type LData } from '../frames/cemi';
import type { Quirks } from '../server/contracts';
import type { Faults } from './types';

/** The additional information of KNX RF: signal and battery, a serial number, and a frame number. */
const RADIO_INFO = Buffer.of(0x02, 0x08, 0x02, 0x00, 0xfa, 0x01, 0x02, 0x03, 0x04, 0x00);

/** The faults that the server itself acts out. */
export function quirksOf(faults: Required<Faults>): Quirks {
  const { oddFrames } = faults;
  const encode = (frame: LData): Buffer => {
    const radio = oddFrames.includes('radio');
    const cemi = encodeCemi(radio ? lData({ ...frame, additionalInfo: RADIO_INFO }) : frame);
    if (radio) cemi[cemi.length - frame.tpdu.length - 1] = 0;
    // Without a length, nobody could tell a trailing byte from the value.
    return oddFrames.includes('trailingByte') && !radio ? Buffer.concat([cemi, Buffer.alloc(1)]) : cemi;
  };
  return {
    ...faults,
    dropsOverflow: true,
    lostTwice: oddFrames.includes('lostTwice'),
    encode: (frame) =>
      oddFrames.includes('repeated')
        ? [encode(frame), encode(lData({ ...frame, repeated: true }))]
        : [encode(frame)],
  };
}
