import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { DptField, DptTraits } from '../../../../dpt/types.js';
import type { Payload, Row, TypeInfo } from '../../protocol.js';
import { Form } from '../form.js';
import { inWords } from '../format.js';
import { useSlider } from '../slider.js';

/** With `latest`, a value replaces one that still waits to be sent. `age` is the milliseconds since the click. */
type How = { latest: boolean; age: number };

interface Props {
  type: TypeInfo;
  /** The value that the bus has. */
  last: Row | undefined;
  send: (text: string, how?: How) => Promise<void>;
}
type Choices = [value: string, label: string][];

const STEP_CONTROL = 3;
const SCENE_NUMBER = 17;
const SCENES: Choices = Array.from({ length: 64 }, (_, index) => [
  `Scene ${index + 1}`,
  `Scene ${index + 1}`,
]);
const WIDTHS: Choices = [
  ['bytes', 'Whole bytes'],
  ['short', '1 to 6 bits'],
];

const EXAMPLES: Partial<Record<DptTraits['kind'], string>> = {
  time: '22:48, or now',
  date: '2024-01-15, or now',
  datetime: '2024-01-15 22:48:03, or now',
};

// Field names that come from `knx`, and make no words.
const FIELD_TITLES: Record<string, string> = { save_recall: 'Action', scenenumber: 'Scene', data: 'Value' };

const WriteForm = ({ submit, children }: Parameters<typeof Form>[0]): VNode => (
  <Form submit={submit}>
    {children}
    <button class="primary">Write</button>
  </Form>
);

interface InputProps {
  name: string;
  label?: string;
  optional?: boolean;
  placeholder?: string;
}

/** It starts empty: no value goes out that nobody chose. */
const Select = ({
  choices,
  name,
  label,
  optional,
  placeholder,
}: InputProps & { choices: Choices }): VNode => (
  <select name={name} aria-label={label} required={!optional}>
    <option value="">{placeholder ?? (optional ? 'Not set' : 'Choose…')}</option>
    {choices.map(([value, text]) => (
      <option value={value}>{text}</option>
    ))}
  </select>
);

function exampleOf({ kind, min, max, unit }: DptTraits): string {
  if (kind !== 'number') return EXAMPLES[kind] ?? 'Text';
  const modest = min !== undefined && max !== undefined && max - min < 100_000;
  return `${modest ? `${min}${min < 0 ? ' to ' : '–'}${max}` : 'Number'}${unit ? ` (${unit})` : ''}`;
}

// Not type=number, which turns "21,5" into nothing, or into 215, in some locales.
const TextBox = ({ name, label, optional, placeholder }: InputProps): VNode => (
  <input
    type="text"
    autocomplete="off"
    name={name}
    aria-label={label}
    required={!optional}
    placeholder={placeholder}
  />
);

const boxOf = (form: HTMLFormElement | null, name: string): HTMLInputElement =>
  form!.elements.namedItem(name) as HTMLInputElement;

// Two buttons, not a toggle: the state may be unknown, and "on" may have to be sent again.
const Switch = ({ type, last, send }: Props): VNode => (
  <div class="switch" role="group" aria-label="Write">
    {[0, 1].map((bit) => (
      <button aria-pressed={last?.number === bit} onClick={() => void send(String(bit))}>
        {type.labels?.[bit] ?? bit}
      </button>
    ))}
  </div>
);

function Level({ type: { min = 0, max }, last, send }: Props): VNode {
  const [value, handlers] = useSlider(last?.number, min, (level, age) =>
    send(String(level), { latest: true, age }),
  );
  return (
    <input
      type="range"
      aria-label="Level"
      min={min}
      max={max}
      value={value ?? min}
      onInputCapture={({ currentTarget: input }) => (boxOf(input.form, 'value').value = input.value)}
      {...handlers}
    />
  );
}

function Field({ field }: { field: DptField }): VNode {
  const { name, kind, optional, labels = {} } = field;
  return (
    <label>
      {FIELD_TITLES[name] ?? inWords(name)}
      {kind === 'boolean' || kind === 'enumeration' ? (
        <Select name={name} optional={optional} choices={Object.entries(labels)} />
      ) : (
        <TextBox name={name} optional={optional} placeholder={exampleOf(field)} />
      )}
    </label>
  );
}

function Fields({ type: { fields = [], kind }, last, send }: Props): VNode {
  const picked = useRef<string>(null);
  const submit = (texts: Record<string, string>, form: HTMLFormElement): void => {
    const given = Object.entries(texts).filter(([, text]) => text.trim() !== '');
    if (given.length > 0 || kind !== 'colour')
      return void send(given.map((pair) => pair.join('=')).join(' ') || 'none');
    // RGBW may leave out any channel, but a write of none would seem to have sent the picker's colour.
    const first = boxOf(form, fields[0]!.name);
    first.setCustomValidity('Pick a colour, or type a level.');
    first.reportValidity();
    form.addEventListener('input', () => first.setCustomValidity(''), { once: true });
  };
  const pick = ({ form, value }: HTMLInputElement): void => {
    picked.current = value;
    for (const [index, digits] of value.match(/\w\w/g)!.entries())
      boxOf(form, fields[index]!.name).value = String(parseInt(digits, 16));
  };
  return (
    <WriteForm submit={submit}>
      <div class={`fields ${kind}`}>
        {fields.map((field) => (
          <Field field={field} />
        ))}
      </div>
      {kind === 'colour' && (
        <input
          type="color"
          aria-label="Colour"
          value={picked.current ?? last?.colour ?? '#000000'}
          onInput={(event) => pick(event.currentTarget)}
        />
      )}
    </WriteForm>
  );
}

/** Each step code halves the distance of the one before, and 0 stops. */
function stepChoices({ fields }: TypeInfo): Choices {
  const steps = (direction: number): Choices =>
    [1, 2, 3, 4, 5, 6, 7].map((code) => [
      `decr_incr=${direction} data=${code}`,
      `${fields?.[0]?.labels?.[direction]} ${Math.round(100 / 2 ** (code - 1))} %`,
    ]);
  return [...steps(1), ['decr_incr=0 data=0', 'Stop'], ...steps(0)];
}

function choicesOf(type: TypeInfo): Choices | undefined {
  if (type.kind === 'enumeration') return Object.entries(type.labels ?? {});
  return type.main === STEP_CONTROL ? stepChoices(type) : type.main === SCENE_NUMBER ? SCENES : undefined;
}

interface ControlProps extends Pick<Props, 'last'> {
  type: TypeInfo | undefined;
  write: (payload: Payload, how?: How) => Promise<void>;
}

/** The control that fits a type; without a type, one for bytes. */
export function Control({ type, last, write }: ControlProps): ComponentChildren {
  if (!type)
    return (
      <WriteForm submit={({ hex, width }) => write({ hex: hex!, short: width === 'short' })}>
        <TextBox name="hex" label="Bytes" placeholder="Bytes: 0c 1a" />
        <Select name="width" label="Width" placeholder="Width…" choices={WIDTHS} />
      </WriteForm>
    );
  const props: Props = { type, last, send: (text, how) => write({ dpt: type.id, text }, how) };
  const { kind, unit, min = -Infinity, max = Infinity } = type;
  const choices = choicesOf(type);
  if (kind === 'boolean') return <Switch {...props} />;
  if (!choices && (kind === 'record' || kind === 'colour')) return <Fields {...props} />;
  return (
    <WriteForm submit={({ value }) => props.send(value!)}>
      {(unit === '%' || unit === '°') && max - min <= 360 && <Level {...props} />}
      {choices ? (
        <Select name="value" label="Value" choices={choices} />
      ) : (
        <TextBox name="value" label="Value" optional={kind === 'text'} placeholder={exampleOf(type)} />
      )}
    </WriteForm>
  );
}
