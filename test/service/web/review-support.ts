import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { AddressBook } from '../../../src/ets';
import { startService } from '../../../src/service';
import { recordingLogger } from '../../support/logger';
import { simulated } from '../../support/simulated';
import { ask, until } from './support';

const lamp = (number: number, name: string) => `
  - id: lamp-${number}
    name: ${name}
    room: Ground floor/Hall
    kind: BinarySwitch
    sure: false
    why: names and types; but 1/0/${number}, 1/1/${number} have no type
    options: { ga: 1/0/${number}, status_ga: 1/1/${number} }`;

export const LAMPS = ['Ceiling', 'Mirror', 'Stairs'];

export const BUILDING = `# Our house
devices:${LAMPS.map((name, at) => lamp(at + 1, name)).join('')} # by the cellar door
  - id: blind
    name: Blind
    kind: Cover
    sure: false
    why: names and types; but 2/0/1 is all that was found of it
    options: { ga: 2/0/1, invert: true }
  - { id: height, name: Height, kind: Sensor, options: { ga: 2/1/1, dpt: '5.001' } }
  - id: gate
    name: Gate
    kind: BinarySwitch
    sure: false
    why: names and types; but it may be a gate, which only a person may confirm
    options: { ga: 3/0/1 }
  - id: stove
    name: Stove
    kind: BinarySwitch
    purpose: stove
    sure: false
    why: names and types; but 3/0/2, 3/1/2 have no type
    options: { ga: 3/0/2, status_ga: 3/1/2 }
  - { id: socket, name: Socket, kind: BinarySwitch, options: { ga: 4/0/1, status_ga: 4/1/1 } }
unused: [1/0/4, 1/1/4]
`;

/** The project of the lamps, and of one more that the file lacks. It has no types. */
export const project = () =>
  new AddressBook(
    [...LAMPS, 'Porch'].flatMap((name, at) => [
      { address: `1/0/${at + 1}`, name: `${name} light` },
      { address: `1/1/${at + 1}`, name: `${name} light status` },
    ]),
  );

/** The service on a building file of its own, with an empty simulator as its bus. */
export async function reviewed(settings = {}, text = BUILDING) {
  const folder = mkdtempSync(join(tmpdir(), 'knxwire-review-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const file = join(folder, 'building.yaml');
  writeFileSync(file, text);
  const { simulator, bus, gateway } = await simulated({ building: { devices: [] } });
  const written = () =>
    bus.flatMap(({ service, destination, data }) =>
      service === 'GroupValue_Write' ? `${destination} ${data.toString('hex')}` : [],
    );
  const service = await startService({
    gateway,
    building: file,
    web: 0,
    logger: recordingLogger(),
    ...settings,
  });
  onTestFinished(() => service.close());
  await until(() => service.health.link).toBe(true);
  const url = service.urls.web!;
  const get = async (path = '') => (await ask(url, `/api/review${path}`)).json;
  const post = async (path: string, body = {}) => {
    const { status, json } = await ask(url, `/api/review/${path}`, {
      version: (await get()).version,
      ...body,
    });
    return { status, ...json };
  };
  return { service, simulator, written, url, file, get, post, content: () => readFileSync(file, 'utf8') };
}
