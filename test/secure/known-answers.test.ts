import { createCipheriv, createPrivateKey } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { decodeCemi, encodeCemi, isExtended, lData } from '../../src/frames/cemi';
import { loadKeyring } from '../../src/secure';
import { Ccm } from '../../src/secure/ccm';
import { secureFrame, tooLongToSecure, unsecureFrame } from '../../src/secure/data/apdu';
import { deriveKey } from '../../src/secure/derive';
import {
  decodeTimerNotify,
  encodeSessionStatus,
  encodeTimerNotify,
  unwrap,
  wrap,
} from '../../src/secure/ip/frames';
import {
  decodeSessionResponse,
  encodeSessionAuthenticate,
  encodeSessionRequest,
  encodeSessionResponse,
  isSignedWith,
  KeyExchange,
} from '../../src/secure/ip/key-exchange';
import { bytes } from '../support/bytes';
import { needShared } from '../support/needs';
import { seeded } from '../support/random';

const COUNTING_KEY = bytes('00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f');
const stamp = { serial: 0x00fa12345678, tag: 0xaffe };

describe('the example frames of application note 159, KNXnet/IP Secure', () => {
  const clientSecret = 'b8fabd62665d8b9e8a9d8b1f4bca42c8 c2789a6110f50e9dd785b3ede883f378';
  const clientValue = '0aa227b4fd7a32319ba9960ac036ce0e 5c4507b5ae55161f1078b1dcfb3cb631';
  const serverValue = 'bdf099909923143ef0a5de0b3be3687b c5bd3cf5f9e6f901699cd870ec1ff824';
  const response = bytes(`06 10 09 52 00 38 00 01 ${serverValue} a922505aaa436163570bd5494c2df2a3`);
  const authenticate = bytes('06 10 09 53 00 18 00 01 1f1d59ea9f12a152e5d9727f08462cde');
  const pkcs8 = bytes(`302e020100300506032b656e04220420 ${clientSecret}`);
  const exchange = new KeyExchange(createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' }));
  const agreement = exchange.agree(bytes(serverValue));

  test('SESSION_REQUEST', () => {
    const request = bytes(`06 10 09 51 00 2e 08 02 00 00 00 00 00 00 ${clientValue}`);
    expect(encodeSessionRequest(exchange.publicValue)).toEqual(request);
  });

  test('SESSION_RESPONSE', async () => {
    const deviceKey = await deriveKey('device', 'trustme');
    expect(deviceKey).toEqual(bytes('e158e4012047bd6cc41aafbc5c04c1fc'));
    const body = { session: 1, publicValue: bytes(serverValue) };
    expect(decodeSessionResponse(response)).toEqual(body);
    expect(encodeSessionResponse(body, deviceKey, agreement)).toEqual(response);
    expect(isSignedWith(deviceKey, response, agreement)).toBe(true);
    expect(isSignedWith(COUNTING_KEY, response, agreement)).toBe(false);
  });

  test('SESSION_AUTHENTICATE', async () => {
    const userKey = await deriveKey('user', 'secret');
    expect(userKey).toEqual(bytes('03fcedb66660251ec81a1a716901696a'));
    expect(encodeSessionAuthenticate(1, userKey, agreement)).toEqual(authenticate);
  });

  test.each([
    [
      'SESSION_AUTHENTICATE',
      agreement.sessionKey,
      { ...stamp, session: 1, sequence: 0, frame: authenticate },
      `06 10 09 50 00 3e 0001 000000000000 00fa12345678 affe 7915a4f36e6e4208d28b4a207d8f35c0d138c26a7b5e7169
       52dba8e7e4bd80bd7d868a3ae78749de`,
    ],
    [
      'SESSION_STATUS',
      agreement.sessionKey,
      { ...stamp, serial: 0x00faaaaaaaaa, session: 1, sequence: 0, frame: encodeSessionStatus(0) },
      '06 10 09 50 00 2e 0001 000000000000 00faaaaaaaaa affe 26156db5c749888f a373c3e0b4bde4497c395e4b1c2f46a1',
    ],
    [
      'ROUTING_INDICATION',
      COUNTING_KEY,
      { ...stamp, session: 0, sequence: 0xc0c1c2c3c4c5, frame: bytes('0610053000112900bcd011590ade010081') },
      `06 10 09 50 00 37 0000 c0c1c2c3c4c5 00fa12345678 affe b7ee7e8a1c2f7bbabec775fd6e10d0bc4b
       7212a03aaae49da85689774c1d2b4da4`,
    ],
  ])('a wrapped %s', (_name, key, wrapper, wire) => {
    expect(wrap(new Ccm(key), wrapper)).toEqual(bytes(wire));
    expect(unwrap(new Ccm(key), bytes(wire))).toEqual(wrapper);
  });

  test('TIMER_NOTIFY', () => {
    const wire = bytes('06 10 09 55 00 24 c0c1c2c3c4c5 00fa12345678 affe ee7b9b3083deb1570eb38d073adad985');
    const notify = { ...stamp, sequence: 0xc0c1c2c3c4c5 };
    expect(encodeTimerNotify(new Ccm(COUNTING_KEY), notify)).toEqual(wire);
    expect(decodeTimerNotify(new Ccm(COUNTING_KEY), wire)).toEqual(notify);
  });

  test('a public value that gives the secret away is refused', () => {
    expect(exchange.agree(Buffer.alloc(32))).toBeUndefined();
  });
});

describe('Data Secure', () => {
  test('the example of application note 158: a property write under the tool key', () => {
    const wire = decodeCemi(
      bytes(`29 00 b0 60 ff67 ff00 22 03f1 90 000000000004
             6767242a2308ca76a11774214ee4cf5d94909f743d05 0d8fc168`),
    );
    const plain = lData({ ...wire, tpdu: bytes('03d7 05 35 1001 202122232425262728292a2b2c2d2e2f') });
    expect(unsecureFrame(new Ccm(COUNTING_KEY), wire)).toEqual({ frame: plain, sequence: 4 });
    expect(secureFrame(new Ccm(COUNTING_KEY), plain, 4, 0x90)).toEqual(wire);
  });

  test.for([
    ['29003ce0400904001103f110002446cfef4ac085e7092ab062b44d', '00 40 74 29 29', 155_806_854_986],
    ['1100bce0500104000e03f11000254ae1cb67cd184afe5744', '00 00', 160_170_101_607],
    ['11003ce0500104001103f11000254ae1cb67cd98e577b519be47bb', '00 80 ff 00 05', 160_170_101_607],
  ])(
    'a group telegram of the installation behind a keyring from ETS: %s',
    async ([cemi, tpdu, sequence], context) => {
      const keyring = await loadKeyring(needShared(context, 'samples/SecureTest.knxkeys'), 'test');
      const key = new Ccm(keyring.groupKey('0/4/0'));
      const plain = lData({ ...decodeCemi(bytes(cemi)), tpdu: bytes(tpdu) });
      expect(unsecureFrame(key, decodeCemi(bytes(cemi)))).toEqual({ frame: plain, sequence });
      expect(encodeCemi(secureFrame(key, plain, sequence))).toEqual(bytes(cemi));
    },
  );

  test('a switch and a byte fit a standard frame, and a temperature needs an extended one', () => {
    const secured = [2, 3, 4].map((size) =>
      secureFrame(new Ccm(COUNTING_KEY), groupFrame(Buffer.alloc(size)), 1),
    );
    expect(secured.map((frame) => [encodeCemi(frame)[8], isExtended(frame)])).toEqual([
      [14, false],
      [15, false],
      [16, true],
    ]);
  });
});

function groupFrame(tpdu) {
  return lData({ code: 'L_Data.req', source: 0x1101, destination: 0x0801, tpdu });
}

describe('every payload length, against a fresh AES-CBC and AES-CTR for each frame', () => {
  const random = seeded('lengths');
  const key = random.bytes(16);
  const ccm = new Ccm(key);
  const word = (value) => value.toString(16).padStart(4, '0');

  function reference(block0, counter0, associated, payload, macSize) {
    const signed = Buffer.concat([bytes(block0 + word(associated.length / 2) + associated), payload]);
    const padded = Buffer.concat([signed, Buffer.alloc(-signed.length & 15)]);
    const mac = createCipheriv('aes-128-cbc', key, Buffer.alloc(16)).update(padded).subarray(-16);
    const stream = createCipheriv('aes-128-ctr', key, bytes(counter0));
    const encryptedMac = stream.update(mac.subarray(0, macSize));
    return Buffer.concat([stream.update(payload), encryptedMac]);
  }

  test('wrappers', () => {
    const nonce = '00000000010200fa12345678affe';
    for (let length = 6; length <= 530; length++) {
      const wrapper = { ...stamp, session: 7, sequence: 0x0102, frame: random.bytes(length) };
      const head = `06100950${word(38 + length)}0007`;
      const sealed = reference(nonce + word(length), `${nonce}ff00`, head, wrapper.frame, 16);
      const wire = Buffer.concat([bytes(head + nonce), sealed]);
      expect(wrap(ccm, wrapper).toString('hex')).toBe(wire.toString('hex'));
      expect(unwrap(ccm, wire).frame.equals(wrapper.frame)).toBe(true);
    }
  });

  test('telegrams', () => {
    const nonce = '00000000010211010801';
    for (let length = 2; length <= 242; length++) {
      const plain = groupFrame(Buffer.concat([bytes('00 80'), random.bytes(length - 2)]));
      const sealed = reference(
        `${nonce}008003f1${word(length)}`,
        `${nonce}000000000100`,
        '10',
        plain.tpdu,
        4,
      );
      const wire = groupFrame(Buffer.concat([bytes('03f1 10 000000000102'), sealed]));
      expect(tooLongToSecure(plain)).toBeUndefined();
      expect(encodeCemi(secureFrame(ccm, plain, 0x0102)).toString('hex')).toBe(
        encodeCemi(wire).toString('hex'),
      );
      expect(unsecureFrame(ccm, wire).frame.tpdu.equals(plain.tpdu)).toBe(true);
    }
    expect(tooLongToSecure(groupFrame(Buffer.alloc(243))).code).toBe('PAYLOAD_TOO_LONG');
  });
});
