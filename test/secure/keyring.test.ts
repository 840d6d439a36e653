import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { loadKeyring } from '../../src/secure';
import { loadCredentials } from '../../src/secure/credentials';
import { needShared } from '../support/needs';
import { runProgram, scratch } from '../support/process';
import {
  backbone,
  BACKBONE_KEY,
  DATA_ONLY,
  DEVICE_CODE,
  GROUPS,
  HEAT_KEY,
  keyringFile,
  LIGHT_KEY,
  PASSWORD,
  tunnel,
  TUNNELS,
} from './keyrings';

const edited = (from, to, file = keyringFile()) => Buffer.from(file.toString().replace(from, to));
const failure = (source, password = PASSWORD) => loadKeyring(source, password).catch((error) => error);

describe('keyrings exported by ETS', () => {
  test('a router with eight tunnels', async (context) => {
    const keyring = await loadKeyring(needShared(context, 'samples/keyring.knxkeys'), 'pwd');
    expect(keyring.tunnelCredentials('1.1.4')).toMatchObject({ userId: 2, userPassword: 'user4' });
    expect(keyring.tunnelCredentials('1.1.12')).toBeUndefined();
    expect(keyring.backboneKey().toString('hex')).toBe('96f034fccf510760cbd63da0f70d4a9d');
    expect(keyring.backbone).toEqual({ multicastAddress: '224.0.23.12', latency: 1000 });
    expect((await failure(needShared(context, 'samples/keyring.knxkeys'), 'pwD')).code).toBe(
      'WRONG_PASSWORD',
    );
  });

  test('group keys and senders', async (context) => {
    const keyring = await loadKeyring(needShared(context, 'samples/SecureTest.knxkeys'), 'test');
    expect(keyring.groupAddresses).toEqual(['0/4/0', '0/4/3', '0/4/4', '0/4/5']);
    expect(keyring.senders).toEqual(['4.0.0', '4.0.1', '4.0.9', '5.0.0', '5.0.1']);
  });

  test('one interface, without a tunnel password', async (context) => {
    const file = needShared(context, 'samples/DataSecure_only_one_interface.knxkeys');
    const keyring = await loadKeyring(file, 'test');
    expect(keyring.interfaces).toMatchObject([{ address: '1.0.4', host: '1.0.3', userId: null }]);
    expect(keyring.groupAddresses).toEqual(['0/0/1', '0/0/3', '31/7/255']);
    expect(keyring.backbone).toBeNull();
  });
});

describe('loadKeyring', () => {
  test('decrypts everything, from bytes, a path or a URL', async () => {
    const path = join(scratch(), 'house.knxkeys');
    writeFileSync(path, keyringFile());
    for (const source of [new Uint8Array(keyringFile()), path, pathToFileURL(path)]) {
      const keyring = await loadKeyring(source, PASSWORD);
      expect(keyring.project).toBe('Haus Müller & Söhne');
      expect([keyring.backboneKey(), keyring.groupKey('1/0/1'), keyring.groupKey(4352)]).toEqual([
        BACKBONE_KEY,
        LIGHT_KEY,
        HEAT_KEY,
      ]);
      expect(keyring.tunnelCredentials('1.1.2')).toEqual({
        userId: 3,
        userPassword: 'tunnel-secret-3',
        deviceAuthentication: DEVICE_CODE,
      });
      expect(keyring.interfaces[1].groups[0]).toEqual({ address: '1/0/1', senders: ['1.1.9', '1.1.2'] });
      expect(keyring.senders).toEqual(['1.1.1', '1.1.2', '1.1.9']);
    }
  });

  test('shows no secret when it is printed, and hands out copies', async () => {
    const keyring = await loadKeyring(keyringFile(), PASSWORD);
    const shown = inspect(keyring, { depth: null, showHidden: true }) + JSON.stringify(keyring);
    expect(shown).not.toMatch(/tunnel-secret|device-code|Schlüssel|Buffer|Uint8Array/);
    keyring.backboneKey().fill(0);
    expect(keyring.backboneKey()).toEqual(BACKBONE_KEY);
  });

  test.each([
    ['UTF-16 LE', (text) => Buffer.from(text, 'utf16le')],
    ['UTF-16 BE without a mark', (text) => Buffer.from(text.slice(1), 'utf16le').swap16()],
    ['a code page', (text) => Buffer.from(text.slice(1), 'latin1')],
    [
      'other line ends and a comment',
      (text) => Buffer.from(`\n${text.slice(1).replaceAll('\r', '')}<!-- x -->`),
    ],
  ])('reads a file that was saved again with %s', async (_name, save) => {
    const keyring = await loadKeyring(save(keyringFile().toString()), PASSWORD);
    expect(keyring.groupKey('1/0/1')).toEqual(LIGHT_KEY);
  });

  test.each([
    ['one byte', undefined],
    ['groups of seven bits', (length) => (length < 128 ? [length] : [length | 0x80, length >> 7])],
  ])('takes a long list of senders whose length is signed as %s', async (_name, prefix) => {
    const senders = Array.from({ length: 60 }, (_, n) => `2.1.${n + 1}`).join(' ');
    const file = keyringFile([tunnel('1.1.1', '1.1.0', 2, { 2049: senders }), GROUPS], { prefix });
    expect((await loadKeyring(file, PASSWORD)).senders).toHaveLength(61);
  });

  test('tells a missing password, a wrong one and a changed file apart', async () => {
    await expect(loadKeyring(keyringFile())).rejects.toMatchObject({ code: 'PASSWORD_REQUIRED' });
    expect((await failure(keyringFile(), '')).code).toBe('PASSWORD_REQUIRED');
    expect(await failure(keyringFile(), 'guess')).toMatchObject({
      code: 'WRONG_PASSWORD',
      message: 'the password of the keyring is wrong',
    });
    for (const change of [
      ['1.1.9 1.1.2', '1.1.9 1.1.66'],
      ['2025-03-01', '2025-03-02'],
      [/<Backbone.*/, ''],
    ]) {
      expect((await failure(edited(...change))).code).toBe('FILE_DAMAGED');
    }
  });

  test('says so when it cannot tell a wrong password from a changed file', async () => {
    const error = await failure(edited('1.1.9', '1.1.8', keyringFile(DATA_ONLY)));
    expect(error.code).toBe('WRONG_PASSWORD');
    expect(error.message).toContain('or the file was changed');
  });

  test.each([
    ['nothing', () => Buffer.alloc(0), 'NOT_A_KEYRING', /empty/],
    ['a project', () => Buffer.from('PK\x03\x04'), 'NOT_A_KEYRING', /archive/],
    ['other XML', () => Buffer.from('<KNX/>'), 'NOT_A_KEYRING', /KNX/],
    ['entities', () => Buffer.from('<!DOCTYPE a [<!ENTITY b "c">]><Keyring/>'), 'NOT_A_KEYRING', /DOCTYPE/],
    ['half a file', () => keyringFile().subarray(0, 700), 'FILE_DAMAGED', /cut short/],
    ['two files', () => Buffer.from(`${keyringFile()}<Keyring/>`), 'FILE_DAMAGED', /after its end/],
    ['deep XML', () => Buffer.from('<Keyring>'.repeat(1000)), 'FILE_DAMAGED', /deeply/],
    ['no signature', () => edited(/Signature="[^"]*"/, ''), 'FILE_DAMAGED', /no Signature/],
    [
      'a bad address',
      () => keyringFile([tunnel('1.1.256', '1.1.0', 2)]),
      'FILE_DAMAGED',
      /IndividualAddress/,
    ],
    ['a later format', () => edited('keyring/1', 'keyring/2'), 'UNSUPPORTED_VERSION', /'2'/],
    ['too much', () => Buffer.alloc((16 << 20) + 1), 'FILE_TOO_LARGE', /16 MiB/],
    ['a missing file', () => join(scratch(), 'gone.knxkeys'), 'FILE_UNREADABLE', /gone.knxkeys: there is no/],
    ['a folder', scratch, 'FILE_UNREADABLE', /folder/],
    ['XML as a string', () => keyringFile().toString(), 'INVALID_ARGUMENT', /bytes/],
  ])('refuses %s', async (_name, source, code, message) => {
    expect(await failure(source())).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('is offered by require, named import and default import, and a plain connection does not load it', async () => {
    const result = await runProgram(`import secure, { loadKeyring } from 'knxwire/secure';
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      const same = [secure.loadKeyring, require('knxwire/secure').loadKeyring].map((one) => one === loadKeyring);
      for (const file in require.cache) delete require.cache[file];
      await require('knxwire').connect({ ipAddr: '127.0.0.1', ipPort: await closedPort(), protocol: 'tcp', timeout: 50, loglevel: 'error' }).catch(() => {});
      console.log(same, Object.keys(require.cache).filter((file) => /dist.secure|sax/.test(file)));
      async function closedPort() {
        const server = require('node:net').createServer((socket) => socket.destroy()).listen(0, '127.0.0.1').unref();
        await require('node:events').once(server, 'listening');
        return server.address().port;
      }`);
    expect(result).toMatchObject({ status: 0, stdout: '[ true, true ] []\n' });
  });
});

describe('the secure option', () => {
  const hex = LIGHT_KEY.toString('hex');
  const groupKeys = { '1/0/1': hex };
  const withKeyring = (elements, more = {}) =>
    loadCredentials({ keyring: keyringFile(elements), password: PASSWORD, ...more });

  test.each([
    ['tunnel passwords', [...TUNNELS, GROUPS], {}, true],
    ['a backbone key', [backbone(), GROUPS], {}, true],
    ['only group keys', DATA_ONLY, {}, false],
    ['only group keys, and a user by hand', DATA_ONLY, { userId: 2, userPassword: 'x' }, true],
    ['only group keys, and a device code by hand', DATA_ONLY, { deviceAuthentication: 'x' }, true],
    ['tunnel passwords and dataSecureOnly', [...TUNNELS, GROUPS], { dataSecureOnly: true }, false],
  ])('decides on IP Secure from %s', async (_name, elements, more, ipSecure) => {
    expect((await withKeyring(elements, more)).ipSecure).toBe(ipSecure);
  });

  test('what is given by hand wins', async () => {
    const credentials = await withKeyring(undefined, {
      userId: 9,
      userPassword: 'mine',
      backboneKey: hex.replace(/../g, '$& '),
      latency: 50,
      groupKeys: { '1/1': HEAT_KEY },
      senders: ['1.1.9', '3.3.3'],
    });
    expect(credentials.users).toEqual([
      { host: 0x1100, userId: 9, password: 'mine', deviceAuthentication: DEVICE_CODE },
    ]);
    expect(credentials.backbone).toMatchObject({ key: LIGHT_KEY, latency: 50 });
    expect(credentials.groupKeys.get(2049)).toEqual(HEAT_KEY);
    expect([credentials.senders.get(0x1109), credentials.senders.get(0x3303)]).toEqual([500, 0]);
  });

  test.each([
    [{}, 'NO_CREDENTIALS', /holds no tunnel password/],
    [{ keyring: undefined, password: 'hush', groupKeys }, 'INVALID_OPTION', /keyring is missing/],
    [{ keyRing: 'hush' }, 'INVALID_OPTION', /unknown secure option 'keyRing'/],
    [{ keyring: { project: 'hush' } }, 'INVALID_OPTION', /loaded keyring/],
    [{ keyring: 'x', password: 4711 }, 'INVALID_OPTION', /password must be a string/],
    [{ userPassword: 'hush' }, 'INVALID_OPTION', /go together/],
    [{ userId: 128, userPassword: 'hush' }, 'INVALID_OPTION', /1 to 127/],
    [{ userId: 2, userPassword: 'hush€' }, 'INVALID_OPTION', /Latin-1/],
    [{ backboneKey: 'hush' }, 'INVALID_OPTION', /32 hex digits/],
    [{ backboneKey: Buffer.alloc(15) }, 'INVALID_OPTION', /16 bytes/],
    [{ groupKeys: { '1/0/1': 'hush' } }, 'INVALID_OPTION', /groupKeys/],
    [{ groupKeys: new Map([['1/0/1', hex]]) }, 'INVALID_OPTION', /an object/],
    [{ groupKeys: { '1/9/1': hex } }, 'INVALID_OPTION', /groupKeys, entry 1/],
    [{ groupKeys, senders: ['1.1.1', 'hush'] }, 'INVALID_OPTION', /senders, entry 2/],
    [{ groupKeys, dataSecureOnly: 'false' }, 'INVALID_OPTION', /true or false/],
    [{ groupKeys, dataSecureOnly: true, backboneKey: hex }, 'INVALID_OPTION', /plain link/],
  ])('refuses %j without showing it', async (options, code, message) => {
    const error = await loadCredentials(options).catch((reason) => reason);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(inspect(error)).not.toMatch(new RegExp(`hush|4711|${hex}`));
  });
});

test('an interface may have no address', async () => {
  const nameless = ['Interface', { Type: 'Backbone' }, [['Group', { Address: 2049, Senders: '1.1.9' }]]];
  const keyring = await loadKeyring(keyringFile([nameless]), PASSWORD);
  expect(keyring).toMatchObject({ interfaces: [{ type: 'Backbone', address: '0.0.0' }], senders: ['1.1.9'] });
});
