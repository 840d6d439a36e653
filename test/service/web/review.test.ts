import { appendFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AddressBook } from '../../../src/ets';
import { write } from '../../building/simulated-traffic';
import { BUILDING, project, reviewed } from './review-support';
import { ask, until } from './support';

const sureIds = ({ building }) => building.devices.filter(({ sure }) => sure).map(({ id }) => id);
const planned = ({ building }, id) => building.plan.devices.find((device) => device.id === id);
const SURE = ['height', 'socket'];

describe('decisions', () => {
  test('one settles a pattern at once, keeps the comments, and can be undone', async () => {
    const { service, get, post, content } = await reviewed();
    const { pattern } = (await get()).devices[0];
    expect(await post('decide', { action: 'confirm', pattern, except: ['lamp-2'] })).toEqual({ status: 200 });
    expect(sureIds(service)).toEqual(['lamp-1', 'lamp-3', ...SURE]);
    expect(content().replaceAll('sure: true', 'sure: false')).toBe(BUILDING);
    // One that changes nothing is no step.
    await post('decide', { action: 'confirm', ids: ['socket'] });
    expect((await get()).undo).toBe('Confirmed 2 devices');

    await post('undo');
    expect(content()).toBe(BUILDING);
    expect(sureIds(service)).toEqual(SURE);
    expect((await get()).undo).toBeUndefined();
  });

  test.each(['gate', 'stove'])('the %s is confirmed only by itself', async (id) => {
    const { service, get, post, content } = await reviewed();
    const patterns = (await get()).devices.map(({ pattern }) => pattern);
    const own = (await get()).devices.find((device) => device.id === id);
    expect(patterns.filter((pattern) => pattern === own.pattern)).toHaveLength(1);
    const refusal = await post('decide', { action: 'confirm', ids: ['lamp-1', id] });
    expect(refusal).toMatchObject({ status: 400, message: expect.stringContaining('by itself') });
    expect(content()).toBe(BUILDING);
    await post('decide', { action: 'confirm', ids: [id] });
    expect(sureIds(service)).toContain(id);
  });

  test('a read-only service leaves the file alone', async () => {
    const { post, content } = await reviewed({ readOnly: true });
    const refusal = await post('decide', { action: 'confirm', ids: ['lamp-1'] });
    expect(refusal).toMatchObject({ status: 403, code: 'READ_ONLY' });
    expect(content()).toBe(BUILDING);
  });

  test('a merge keeps what guards a device', async () => {
    const { post } = await reviewed();
    const merged = await post('decide', { action: 'merge', ids: ['lamp-1'], other: 'gate', as: 'listen_ga' });
    expect(merged).toEqual({ status: 200 });
    expect((await post('decide', { action: 'confirm', ids: ['lamp-1', 'lamp-2'] })).status).toBe(400);
  });

  test('devices are swapped, merged, named, placed and marked, and a hidden one is still listed', async () => {
    const { service, get, post, url } = await reviewed();
    await post('decide', { action: 'swap', ids: ['lamp-1'] });
    expect(planned(service, 'lamp-1').options).toEqual({ ga: '1/1/1', status_ga: '1/0/1' });
    expect((await get('/device?id=blind')).places).toContain('position.status_ga');
    await post('decide', { action: 'merge', ids: ['blind'], other: 'height', as: 'position.status_ga' });
    expect(planned(service, 'blind').options.position).toEqual({ status_ga: '2/1/1' });

    const values = { name: 'Kettle', room: 'Kitchen', purpose: 'socket', favourite: true, hidden: true };
    await post('decide', { action: 'set', ids: ['socket'], values });
    expect((await get()).devices.at(-1)).toMatchObject({ ...values, sure: true });
    const inRooms = async () => (await ask(url, '/api/rooms')).json.devices.map(({ name }) => name);
    expect(await inRooms()).not.toContain('Kettle');
    await post('decide', { action: 'set', ids: ['socket'], values: { hidden: false } });
    expect(await inRooms()).toContain('Kettle');
  });

  test('a wrong request changes nothing', async () => {
    const { post, content } = await reviewed();
    const set = (values, ids = ['lamp-1']) => ({ action: 'set', ids, values });
    for (const [status, body] of [
      [400, { action: 'delete', ids: ['lamp-1'] }],
      [400, { action: 'confirm', ids: 'lamp-1' }],
      [400, { action: 'confirm', pattern: 'none' }],
      [404, { action: 'confirm', ids: ['lamp-1', 'none'] }],
      [400, { action: 'confirm', ids: ['lamp-1'], version: undefined }],
      [400, { action: 'swap', ids: ['lamp-1', 'socket'] }],
      [400, { action: 'merge', ids: ['lamp-1'], other: 'lamp-2' }],
      [400, set({ sure: true })],
      [400, set({ why: 'no doubt' }, ['gate'])],
      [400, set({ room: 'Attic', name: ' ' })],
      [400, set({ name: 'Twins' }, ['lamp-1', 'lamp-2'])],
      [400, set({ purpose: 'blind' })],
      [400, set({ hidden: 'yes' })],
    ] as const)
      expect((await post('decide', body)).status, JSON.stringify(body)).toBe(status);
    expect((await post('undo')).status).toBe(400);
    expect(content()).toBe(BUILDING);
  });

  test('an edit by hand is never overwritten, and no decision counts for what the person has not seen', async () => {
    const { service, get, post, file, content } = await reviewed();
    await post('decide', { action: 'confirm', ids: ['lamp-1'] });
    const { version } = await get();
    const edited = content().replace('ga: 1/0/2', 'ga: 1/0/9');
    writeFileSync(file, edited);
    for (const [path, body] of [
      ['decide', { action: 'confirm', ids: ['lamp-2'] }],
      ['undo', {}],
      ['try', { id: 'lamp-2', command: 'on', value: true, confirmed: true }],
    ] as const)
      expect(await post(path, { ...body, version })).toMatchObject({ status: 409, code: 'FILE_CHANGED' });
    expect((await post('undo')).status).toBe(400);
    expect(content()).toBe(edited);

    appendFileSync(file, 'shure: true\n');
    expect((await get()).problem).toContain("unknown key 'shure'");
    expect((await post('decide', { action: 'confirm', ids: ['lamp-2'], version })).status).toBe(409);
    writeFileSync(file, edited);
    await post('decide', { action: 'confirm', ids: ['lamp-2'] });
    expect(planned(service, 'lamp-2')).toMatchObject({ sure: true, options: { ga: '1/0/9' } });
  });

  test('without a building file there is nothing to decide', async () => {
    const { get, post } = await reviewed({ building: undefined, project: project() });
    expect(await get()).toEqual({});
    expect((await post('undo')).status).toBe(404);
  });
});

describe('a trial', () => {
  const ON = { id: 'lamp-1', command: 'on', value: true, confirmed: true };

  test('sends one command after the warning, and the device stays doubtful', async () => {
    const { post, written, url, content } = await reviewed();
    for (const wrong of [{ confirmed: undefined }, { id: 'socket' }, { command: 'of' }, { value: 'maybe' }])
      expect((await post('try', { ...ON, ...wrong })).status, JSON.stringify(wrong)).toBe(400);
    expect((await post('try', { ...ON, at: Date.now() - 6000 })).code).toBe('TOO_LATE');
    expect(await post('try', ON)).toEqual({ status: 200, result: 'confirmed' });
    const again = await ask(url, '/api/rooms/command', { device: 'lamp-1', changes: { on: false } });
    expect(again.json.code).toBe('DOUBTFUL_DEVICE');
    // It has the options of the device: this blind is inverted.
    await post('try', { id: 'blind', command: 'close', value: true, confirmed: true });
    expect(written()).toEqual(['1/0/1 01', '2/0/1 00']);
    expect(content()).toBe(BUILDING);
  });

  test('is refused by a read-only service', async () => {
    const { get, post, written } = await reviewed({ readOnly: true });
    expect((await get('/device?id=lamp-1')).trials).toEqual([]);
    expect(await post('try', ON)).toMatchObject({ status: 403, code: 'READ_ONLY' });
    expect(written()).toEqual([]);
  });
});

describe('the bus', () => {
  /** A lamp is switched on and off, by default many times in a day. The times are made up, so no socket can carry them. */
  function use({ connection }, command, status, times = 12) {
    const start = parseInt(command.split('/')[2]) * 97_000;
    for (let n = 0; n < times; n++) {
      const time = start + n * 1_800_000 + n * n * 7000;
      connection.emit('cemi', write(time, 0x1101, command, 1 - (n % 2)));
      connection.emit('cemi', write(time + 120, 0x1201, status, 1 - (n % 2)));
    }
  }
  const look = async (get) => (await get(), get());

  test('only proposes, plans seldom, and what is accepted keeps the owner’s words and settings', async () => {
    const text = BUILDING.replace(
      '{ ga: 1/0/2, status_ga: 1/1/2 }',
      '{ ga: 1/1/2, status_ga: 1/0/2, listen_ga: 0/0/1 }',
    );
    const { service, get, post, content } = await reviewed({ project: project() }, text);
    await post('decide', { action: 'set', ids: ['lamp-3'], values: { hidden: true } });
    const before = content();
    use(service, '1/0/1', '1/1/1');
    const first = await look(get);
    expect(first.proposals.map(({ replaces }) => replaces)).toEqual([['lamp-1']]);

    for (const number of [2, 3, 4]) use(service, `1/0/${number}`, `1/1/${number}`);
    // These are not in the project.
    use(service, '9/0/1', '9/1/1', 100);
    const soon = await get(`?cursor=${first.cursor}`);
    expect(soon).not.toHaveProperty('proposals');
    expect(soon.evidence).toBeLessThan(200);
    const now = performance.now.bind(performance);
    const later = vi.spyOn(performance, 'now').mockImplementation(() => now() + 3_600_000);
    onTestFinished(() => later.mockRestore());
    const { proposals } = await get();
    later.mockRestore();
    expect(proposals.map(({ replaces }) => replaces)).toEqual([['lamp-1'], ['lamp-2'], []]);
    expect(content()).toBe(before);
    expect(sureIds(service)).toEqual(SURE);

    expect((await post('accept', { keys: ['unheard'] })).status).toBe(409);
    await post('accept', { keys: proposals.slice(1).map(({ key }) => key) });
    expect(sureIds(service)).toEqual(['lamp-2', ...SURE, '1-0-4']);
    expect(planned(service, 'lamp-2')).toMatchObject({
      name: 'Mirror',
      room: 'Ground floor/Hall',
      options: { ga: '1/0/2', status_ga: '1/1/2', listen_ga: '0/0/1' },
    });
    expect(service.building.plan.unused).toEqual([]);
  });

  test('proposes nothing that is guarded, confirmed or deleted', async () => {
    const text = BUILDING.replace('name: Ceiling', 'name: Ceiling\n    purpose: lock').replace(
      /unused.*/,
      '',
    );
    const { service, get, post } = await reviewed({ project: project() }, text);
    await post('decide', { action: 'confirm', ids: ['lamp-2'] });
    for (const number of [1, 2, 3, 4]) use(service, `1/0/${number}`, `1/1/${number}`);
    expect((await look(get)).proposals.map(({ replaces }) => replaces)).toEqual([['lamp-3']]);
  });

  test('is not gathered without a project, or for a very large one', async () => {
    const large = new AddressBook(
      Array.from({ length: 5001 }, (_, n) => ({ address: `${n + 1}`, name: '' })),
    );
    expect((await (await reviewed()).get()).evidence).toBe('noProject');
    expect((await (await reviewed({ project: large })).get()).evidence).toBe('tooLarge');
  });

  test('a press shows what moved, and offers only what the file lacks', async () => {
    const { service, simulator, get, post } = await reviewed();
    const listen = () => post('watch/start', { version: undefined });
    await listen();
    service.connection.emit('cemi', write(0, 0x1201, '1/1/2', 1, 0x40));
    simulator.write('1/0/1', true, '1.001');
    await until(() => get('/watch')).toMatchObject({ moved: [{ address: '1/0/1' }], owners: ['lamp-1'] });
    use(service, '1/0/1', '1/1/1', 1);
    expect((await get('/watch')).offer).toBeUndefined();

    // A sure device is never replaced.
    await listen();
    use(service, '4/1/1', '4/0/1', 1);
    expect(await get('/watch')).not.toHaveProperty('offer');

    await listen();
    use(service, '3/1/2', '3/0/2', 1);
    await post('watch/add', { key: (await get('/watch')).offer.key });
    const options = { ga: '3/1/2', status_ga: '3/0/2' };
    expect(planned(service, 'stove')).toMatchObject({
      name: 'Stove',
      purpose: 'stove',
      sure: false,
      options,
    });

    await listen();
    use(service, '7/0/1', '7/1/1', 1);
    use(service, '7/0/2', '7/1/2', 1);
    const except = '7/0/1,7/1/1';
    const { key } = (await get(`/watch?except=${except}`)).offer;
    expect((await post('watch/add', { key, except: '7/0/2,7/1/2' })).status).toBe(409);
    await post('watch/add', { key, except });
    expect(planned(service, '7-0-2')).toMatchObject({
      sure: false,
      options: { ga: '7/0/2', status_ga: '7/1/2' },
    });
  });
});
