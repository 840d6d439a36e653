import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { checkConfig, topicOfTemplate } from '../service/bridge/home-assistant-rules';
import { bridgedHouse } from '../service/bridge/support';
import { need } from '../support/needs';
import { run } from '../support/process';
import { bridged, startMosquitto, until } from './mosquitto';

const PYTHON = '/usr/bin/python3';
const RENDER = `
import json, sys
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
jinja = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
print(json.dumps([jinja.from_string(text).render(values).strip() for text, values in json.load(sys.stdin)]))
`;

const needJinja = (context) =>
  need(context, spawnSync(PYTHON, ['-c', 'import jinja2']).status === 0, 'python3-jinja2');

async function render(jobs: [template: string, values: object][]): Promise<string[]> {
  const { status, stdout, stderr } = await run(PYTHON, ['-c', RENDER], { input: JSON.stringify(jobs) });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const configsIn = (retained) =>
  Object.fromEntries(
    Object.entries(retained).flatMap(([topic, config]) =>
      topic.endsWith('/config') ? [[topic.split('/')[3], config]] : [],
    ),
  );

/** What Home Assistant would get from each state template, by `entity.key`. */
async function shown(retained): Promise<Record<string, string>> {
  const jobs = Object.entries(configsIn(retained)).flatMap(([entity, config]) =>
    Object.keys(config)
      .filter((key) => key.endsWith('template') && !key.includes('command'))
      .map((key) => ({
        name: `${entity}.${key.replace(/_?(value_)?template/, '') || 'state'}`,
        job: [config[key], { value_json: retained[config[topicOfTemplate(key)]] }],
      })),
  );
  const texts = await render(jobs.map(({ job }) => job));
  return Object.fromEntries(jobs.map(({ name }, index) => [name, texts[index]]));
}

test('every template says "unknown" before the bus has said anything', async (context) => {
  needJinja(context);
  const { published } = await bridgedHouse();
  const texts = await shown(
    Object.fromEntries(published(() => true).map(({ topic, body }) => [topic, body])),
  );
  expect(Object.keys(texts).length).toBeGreaterThan(20);
  expect(Object.entries(texts).filter(([, text]) => text !== 'None')).toEqual([
    ['blind_cover.position', ''],
    ['blind_cover.tilt_status', ''],
    ['button_on.state', 'OFF'],
    ['display_text.state', ''],
  ]);
});

test(
  "plays Home Assistant's side: commands by the configs, states by the templates",
  { timeout: 90_000 },
  async (context) => {
    needJinja(context);
    const broker = await startMosquitto(context);
    const { online, simulator, writes, bridge } = await bridged(broker.url, { homeAssistant: true });
    await online();
    const retained = await broker.retained();
    for (const [topic, config] of Object.entries(retained))
      if (topic.endsWith('/config')) checkConfig(topic, config);
    const configs = configsIn(retained);
    const cover = configs.blind_cover;
    for (const { topic } of cover.availability) expect(retained[topic]).toBe('online');
    // Its percent of "open", as a place between the two ends that the config names.
    const scaled = (percent, from, to) => String(from + ((to - from) * percent) / 100);

    const commands = [
      ['switch_on', 'command', 'ON'],
      ['colour_light', 'command', '{"state":"ON","brightness":40,"color_temp":3000}'],
      ['blind_cover', 'command', 'OPEN'],
      ['blind_cover', 'command', 'STOP'],
      ['blind_cover', 'tilt_command', 'STOP'],
      ['blind_cover', 'set_position', scaled(80, cover.position_closed, cover.position_open)],
      ['blind_cover', 'tilt_command', scaled(40, cover.tilt_min, cover.tilt_max)],
      ['heating_climate', 'mode_command', 'cool'],
      ['heating_climate', 'preset_mode_command', 'economy'],
      ['heating_climate', 'temperature_command', '22.0'],
      ['fan_fan', 'percentage_command', '2'],
      ['fan_fan', 'oscillation_command', configs.fan_fan.payload_oscillation_on],
      ['scene_scene', 'command', configs.scene_scene.payload_on],
      ['display_text', 'command', '{"hi" <ü>'],
    ];
    const payloads = await render(
      commands.map(([entity, key, value]) => [
        configs[entity][`${key}_template`] ?? '{{ value }}',
        { value },
      ]),
    );
    for (const [index, [entity, key]] of commands.entries()) {
      await broker.publish(configs[entity][`${key}_topic`], payloads[index]);
      await until(() => expect(bridge.stats, payloads[index]).toMatchObject({ succeeded: index + 1 }));
    }
    // A blind that is 80 % open is 20 % closed.
    expect(writes()).toEqual(expect.arrayContaining(['1/0/10=00', '1/0/12=33', '1/0/13=99', '1/0/40=02']));
    simulator.actuator('outside').operate({ value: -3.5 });
    simulator.actuator('mode').operate({ value: 1 });
    await until(async () =>
      expect(await shown(await broker.retained())).toMatchObject({
        'switch_on.state': 'ON',
        'blind_cover.state': 'open',
        'blind_cover.position': '20',
        'blind_cover.tilt_status': '60',
        'heating_climate.mode_state': 'cool',
        'heating_climate.preset_mode': 'economy',
        'heating_climate.temperature_state': '22',
        'fan_fan.state': 'ON',
        'fan_fan.percentage': '2',
        'fan_fan.oscillation': 'ON',
        'outside_value.state': '-3.5',
        'mode_value.state': configs.mode_value.options[1],
        'display_text.state': '{"hi" <ü>',
      }),
    );

    const heard = await broker.listen();
    const light = configs.colour_light;
    expect(heard.last(light.state_topic)).toEqual({
      state: 'ON',
      brightness: 40,
      color_mode: 'color_temp',
      color_temp: 3000,
    });
    await broker.publish(light.command_topic, '{"state":"ON","color":{"r":255,"g":0,"b":9}}');
    await until(() =>
      expect(heard.last(light.state_topic)).toMatchObject({
        color_mode: 'rgb',
        color: { r: 255, g: 0, b: 9 },
      }),
    );

    simulator.write('1/1/53', true, '1.001');
    await until(() => expect(heard.on('knx/device/button/event')).toHaveLength(1));
    expect(configs.button_event.event_types).toContain(
      heard.last(configs.button_event.state_topic).event_type,
    );

    await broker.publish('homeassistant/status', 'online');
    const again = () =>
      heard
        .all()
        .filter((each) => !each.retained)
        .map(({ topic }) => topic);
    await until(() => expect(again()).toContain('knx/device/guess'));
    expect(again().filter((topic) => topic.endsWith('/config'))).toHaveLength(Object.keys(configs).length);
    expect(heard.on('knx/device/button/event')).toHaveLength(1);
  },
);
