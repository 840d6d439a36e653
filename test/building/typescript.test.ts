import { expect, test } from 'vitest';
import { parseBuilding } from '../../src/building/file/read';
import { buildingModule } from '../../src/building/file/typescript';
import { codeBlocks } from '../support/docs';
import { typecheck } from '../support/process';

const PAGE = 'docs/building.md';
const [YAML] = codeBlocks(PAGE, 'yaml');

test('in the typed module, a wrong name or command does not compile', async () => {
  const moduleOf = (text: string) => buildingModule(parseBuilding(text, 'house.yaml').plan);
  const other = moduleOf(`devices:
    - { kind: Light, name: Ceiling, room: Up/Hall, options: { ga: 1/0/1, rgb: 1/0/2 } }
    - { kind: BinarySwitch, name: Ceiling, room: Down/Hall, options: { ga: 1/0/3 } }
    - { kind: Thermostat, name: "a \\"b\\" */ \\u2028 c", options: { setpoint: 1/0/4 } }
    - { kind: Sensor, name: __proto__, options: { ga: 1/0/5, dpt: 9.001 } }
    - { kind: Scene, name: Film, options: { ga: 1/0/6, scene: 2 } }`);
  const wrong = [
    `house.device('Ceiling')`,
    `house.room('Hall')`,
    `house.device('1-0-1').set({ colourTemperature: 3000 })`,
    `house.device('1-0-1').set({ on: 'yes' })`,
    `house.device('1-0-1').stopDimming()`,
    `house.device('1-0-3').close()`,
    `house.device('1-0-4').setMode('comfort')`,
    `house.device('1-0-4').switchOn()`,
  ];
  const use = `import { openBuilding } from './other.js';
    import './empty.js';
    const house = openBuilding(null!);
    house.device('Up/Hall/Ceiling').set({ on: true, rgb: { red: 1, green: 2, blue: 3 } });
    house.device('Down/Hall/Ceiling').toggle();
    house.device('1-0-4').on('change', (_, { setpoint }) => setpoint?.toFixed()).setSetpoint(21);
    house.device('Film').activate();
    house.device('__proto__').read();
    house.room('Up').lights[0].setBrightness(1);
    house.on('change', ({ name }) => name.length);
    ${wrong.map((line) => `// @ts-expect-error\n${line};`).join('\n')}`;
  const files = {
    'house.ts': moduleOf(YAML),
    'page.ts': codeBlocks(PAGE, 'ts')[0],
    'other.ts': other,
    'empty.ts': moduleOf('devices: []'),
    'use.ts': use,
  };
  expect(await typecheck(files)).toMatchObject({ status: 0, stdout: '' });
});
