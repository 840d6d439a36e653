import type { ComponentChildren, VNode } from 'preact';
import type { CommandDescription, ValueDescription } from '../../../../devices/description.js';
import { type Chosen, type SendValue, useChosen } from '../chosen.js';
import { Form } from '../form.js';
import { joined } from '../format.js';
import { useSlider } from '../slider.js';
import { language, type Phrase, say } from '../words.js';
import { fieldsOf, hexOf } from './colour.js';
import type { Device } from './device.js';
import { Icon, type IconName } from './icons.js';
import { changesInWords, titleOf, valueInWords, verbOf } from './wording.js';

interface Props {
  name: string;
  type: ValueDescription;
  /** What the device has. */
  reported: unknown;
  send: SendValue<unknown>;
}

/** Milliseconds between taps that count as one change. */
const TAPS = 600;

const DRIVE: [command: string, icon: IconName][] = [
  ['open', 'up'],
  ['stop', 'stop'],
  ['close', 'down'],
];
/** A range with more steps is typed. */
const MOST_STEPS = 1000;

export const Line = ({ name, children }: { name: string; children: ComponentChildren }): VNode => (
  <div class="line">
    <span class="label">{titleOf(name)}</span>
    {children}
  </div>
);

const rangeOf = ({
  usual,
  min = 0,
  max = 100,
  step = 1,
}: ValueDescription): NonNullable<ValueDescription['usual']> => usual ?? { min, max, step };

/** A button for each choice. A switch has two and no toggle, since its state may be unknown. */
const Buttons = ({ name, type, reported, send }: Props): VNode => (
  <div class="pair" role="group" aria-label={titleOf(name)}>
    {(type.choices ?? [false, true]).map((choice) => (
      <button
        aria-pressed={type.choices ? undefined : reported === choice}
        onClick={() => void send(choice, 0)}
      >
        {valueInWords(name, type, choice)}
      </button>
    ))}
  </div>
);

function Slider({ name, type, reported, send }: Props): VNode {
  const { min, max, step } = rangeOf(type);
  const [value, handlers] = useSlider(reported, min, send);
  const known = value !== undefined;
  const text = valueInWords(name, type, value);
  return (
    <>
      <input
        type="range"
        aria-label={titleOf(name)}
        aria-valuetext={text}
        class={known ? '' : 'unknown'}
        min={min}
        max={max}
        step={step}
        value={known ? value : min}
        style={{ '--filled': `${known ? (100 * (value - min)) / (max - min) : 0}%` }}
        {...handlers}
      />
      <span class={joined(['figure', known && value !== reported && 'wanted'], ' ')}>
        {known ? text : '–'}
      </span>
    </>
  );
}

/** A list whose first, hidden entry stands for a value that is unknown or not among the choices. */
function Select({
  name,
  type,
  reported,
  choices,
  chosen,
}: Props & { choices: readonly unknown[]; chosen: Chosen<unknown> }): VNode {
  const value = chosen.value ?? reported;
  return (
    <select
      aria-label={titleOf(name)}
      class={value === reported ? '' : 'wanted'}
      value={String(choices.indexOf(value))}
      onChange={(event) => chosen.commit(choices[Number(event.currentTarget.value)])}
    >
      <option value="-1" hidden disabled>
        {value == null ? say('Choose…') : valueInWords(name, type, value)}
      </option>
      {choices.map((choice, index) => (
        <option value={index}>{valueInWords(name, type, choice)}</option>
      ))}
    </select>
  );
}

const Picker = (props: Props): VNode => (
  <Select {...props} choices={props.type.choices ?? []} chosen={useChosen(props.send)} />
);

/** The values to step through: the usual ones, or those around a value that is none of them, such as a boiler's. */
function stepsOf(type: ValueDescription, value: unknown): number[] {
  const { min, max, step } = rangeOf(type);
  const from = (first: number, length: number): number[] =>
    Array.from({ length }, (_, index) => Math.round((min + (first + index) * step) * 100) / 100);
  const usual = from(0, Math.min(400, Math.floor((max - min) / step + 1e-9) + 1));
  const isAllowed = (each: number): boolean => each >= (type.min ?? each) && each <= (type.max ?? each);
  if (typeof value !== 'number' || !isAllowed(value) || (value >= min && value <= usual.at(-1)!))
    return usual;
  return from(Math.round((value - min) / step) - 20, 41).filter(isAllowed);
}

function Stepper(props: Props): VNode {
  const chosen = useChosen(props.send);
  const value = chosen.value ?? props.reported;
  const choices = stepsOf(props.type, value);
  const list = <Select {...props} choices={choices} chosen={chosen} />;
  // From an unknown value there is no step, so the list stands alone.
  if (typeof value !== 'number') return list;
  const what = language === 'en' ? titleOf(props.name).toLowerCase() : titleOf(props.name);
  const button = (sign: string, label: Phrase, next: number | undefined): VNode => (
    <button
      aria-label={say(label, { what })}
      disabled={next === undefined}
      onClick={() => chosen.commit(next, TAPS)}
    >
      {sign}
    </button>
  );
  return (
    <div class="stepper">
      {button(
        '−',
        'Lower {what}',
        choices.findLast((each) => each < value - 0.05),
      )}
      {list}
      {button(
        '+',
        'Raise {what}',
        choices.find((each) => each > value + 0.05),
      )}
    </div>
  );
}

function Colour({ device, name, type, reported, send }: Props & { device: Device }): VNode {
  // The command `colour` keeps the lamp's brightness. Black is no colour, but darkness.
  const model = device.info.commands.some((each) => each.name === 'colour') ? 'colour' : name;
  const chosen = useChosen<string>((hex, age) =>
    device.send(hex === '#000000' ? { on: false } : { [model]: fieldsOf(hex, name) }, age),
  );
  const hex = chosen.value ?? hexOf(reported);
  const white = type.fields?.find((field) => field.name === 'white');
  return (
    <>
      <Line name={name}>
        <input
          type="color"
          aria-label={titleOf(name)}
          class={hex ? '' : 'unknown'}
          value={hex ?? '#808080'}
          onInput={(event) => chosen.commit(event.currentTarget.value)}
        />
        <span class="figure" />
      </Line>
      {white && (
        <Line name="white">
          <Slider
            name="white"
            type={white}
            reported={(reported as { white?: number } | null)?.white}
            send={(level, age) => send({ white: level }, age)}
          />
        </Line>
      )}
    </>
  );
}

const TextBox = ({ name, type, send }: Props): VNode => (
  <Form submit={({ text }) => send(text, 0)}>
    <input
      name="text"
      type="text"
      autocomplete="off"
      required={type.type !== 'text'}
      placeholder={type.unit}
      aria-label={titleOf(name)}
    />
    <button>{say('Send')}</button>
  </Form>
);

/** A speed leaves automatic by itself, so there is only the way in. */
const Automatic = ({ reported, send }: Props): VNode => (
  <div class="pair">
    <button aria-pressed={reported === true} onClick={() => void send(true, 0)}>
      {say('Auto')}
    </button>
  </div>
);

/** Whether a control can offer all values of a type. The others are typed. */
function isPicked(type: ValueDescription): boolean {
  const { min, max, step } = rangeOf(type);
  const bounded = type.usual ?? (type.min !== undefined && type.max !== undefined);
  return type.type === 'number'
    ? !!bounded && (max - min) / step <= MOST_STEPS
    : type.type === 'boolean' || type.type === 'choice';
}

const propsOf = (device: Device, name: string, type: ValueDescription): Props => ({
  name,
  type,
  reported: device.state.values[name],
  send: (value, age) => device.send({ [name]: value }, age),
});

/** The lines of a card for a command that takes a value. */
export function Control({ device, command }: { device: Device; command: CommandDescription }): VNode | null {
  const { name, effect, value: type } = command;
  if (!type) return null;
  const props = propsOf(device, name, type);
  const inLine = (Inner: (props: Props) => VNode): VNode => (
    <Line name={name}>
      <Inner {...props} />
    </Line>
  );
  if (device.info.trigger) return null;
  if (name === 'step' && device.info.kind === 'Thermostat')
    return (
      <Line name="setpoint">
        <Buttons {...props} name="setpoint" />
      </Line>
    );
  if (name === 'fanAuto') return inLine(Automatic);
  if (name === 'value' && !isPicked(type)) return <TextBox {...props} />;
  if (type.type === 'boolean' || (effect === 'step' && type.type === 'choice')) return inLine(Buttons);
  if (type.type === 'choice') return inLine(Picker);
  if (type.type === 'number') return inLine(name === 'setpoint' || name === 'shift' ? Stepper : Slider);
  return type.type === 'colour' ? <Colour {...props} device={device} /> : <TextBox {...props} />;
}

/** The control that stands beside the name. */
export function MainControl({
  device,
  offered,
}: {
  device: Device;
  offered: readonly string[];
}): VNode | null {
  if (offered.includes('on')) return <Buttons {...propsOf(device, 'on', { type: 'boolean' })} />;
  const { info } = device;
  const button = (changes: Record<string, unknown>, text = changesInWords(info, changes)): VNode => (
    <button onClick={() => void device.send(changes)}>{text}</button>
  );
  if (offered.includes('activate')) return button({ activate: true });
  if (offered.includes('value') && info.trigger) return button({ value: true }, say('Trigger'));
  if (offered.includes('locked') && info.kind === 'Lock')
    return (
      <div class="pair" role="group" aria-label={say('Lock')}>
        {button({ locked: false })}
        {button({ locked: true })}
      </div>
    );
  // With one pulse for both ways, "open" and "close" are safe only from an end.
  const atEnd = ['open', 'closed'].includes(device.state.values.status as string);
  const drives = DRIVE.filter(([name]) => offered.includes(name));
  if (offered.includes('trigger') && !(atEnd && drives.length > 0)) return button({ trigger: true });
  if (drives.length === 0) return null;
  return (
    <div class="pair drive" role="group" aria-label={say('Drive')}>
      {drives.map(([name, icon]) => (
        <button
          title={verbOf(info, name)}
          aria-label={verbOf(info, name)}
          onClick={() => void device.send({ [name]: true })}
        >
          <Icon name={icon} />
        </button>
      ))}
    </div>
  );
}
