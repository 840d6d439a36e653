import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CommandDescription } from '../../../../devices/description.js';
import type { ReviewDevice } from '../../review/protocol.js';
import { postToBus, serverTime } from '../client.js';
import { inWords, joined } from '../format.js';
import { attempt, type Outcome } from '../outcome.js';
import { ask } from '../question.js';
import { review } from './state.js';

interface Choice {
  readonly label: string;
  readonly command: CommandDescription;
  /** Without one, the person types a number. */
  readonly value?: unknown;
}

function choicesOf(command: CommandDescription): Choice[] {
  const name = inWords(command.name);
  const { type, choices = [] } = command.value ?? {};
  if (type === 'number') return [{ label: name, command }];
  if (type === 'choice') return choices.map((value) => ({ label: `${name}: ${value}`, command, value }));
  if (type === undefined) return [{ label: name, command, value: true }];
  const [on, off] = command.name === 'on' ? ['On', 'Off'] : [`${name}: yes`, `${name}: no`];
  return [
    { label: on, command, value: true },
    { label: off, command, value: false },
  ];
}

const SENT: Outcome = {
  tone: 'good',
  headline: 'Sent',
  detail: 'Did the right thing move, and did its status follow?',
};
const UNNEEDED: Outcome = {
  tone: 'unsure',
  headline: 'Not sent',
  detail: 'It seems to be like that already.',
};

/** Sends one command to a doubtful device, after a warning. */
export function Trial({
  device,
  commands,
}: {
  device: ReviewDevice;
  commands: readonly CommandDescription[];
}): VNode {
  const [chosen, setChosen] = useState('');
  const [typed, setTyped] = useState('');
  const [outcome, setOutcome] = useState<Outcome>();
  const choices = commands.flatMap(choicesOf);
  const choice = choices.find(({ label }) => label === chosen) ?? choices[0]!;
  const { label, command, value = Number(typed) } = choice;
  const { min, max, unit } = command.value ?? {};

  const send = async (): Promise<void> => {
    const { version } = review.state!;
    const what = joined([label, choice.value === undefined && joined([typed, unit], ' ')], ' ');
    const addresses = command.addresses
      .filter(({ role }) => role === 'command')
      .map(({ address }) => address);
    const warning = joined(
      [
        `This sends “${what}” once${addresses.length > 0 ? `, to ${[...new Set(addresses)].join(' or ')}` : ''}.`,
        'The device is a guess, so something else may move or switch.',
        device.guarded && 'It may be a door, a lock or the like.',
        'Go on only if you can see it, and nobody can get hurt.',
      ],
      ' ',
    );
    setOutcome(undefined);
    if (!(await ask(`Try ${device.name}`, warning, 'Send once', 'en'))) return;
    const body = { version, id: device.id, command: command.name, value, confirmed: true, at: serverTime() };
    setOutcome(
      await attempt('en', async () =>
        (await postToBus<{ result: string }>('review/try', body)).result === 'unchanged' ? UNNEEDED : SENT,
      ),
    );
  };

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        void send();
      }}
    >
      <label>
        Command to try
        <select value={label} onChange={(event) => setChosen(event.currentTarget.value)}>
          {choices.map((each) => (
            <option key={each.label}>{each.label}</option>
          ))}
        </select>
      </label>
      {choice.value === undefined && (
        <label>
          {unit ? `Value in ${unit}` : 'Value'}
          <input
            type="number"
            required
            step="any"
            min={min}
            max={max}
            value={typed}
            onInput={(event) => setTyped(event.currentTarget.value)}
          />
        </label>
      )}
      <button>Try once…</button>
      <p class={`review-outcome ${outcome?.tone ?? ''}`} role="status">
        {outcome && `${outcome.headline}. ${outcome.detail}`}
      </p>
    </form>
  );
}
