import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceKind } from '../../../../devices/description.js';
import { purposesOf } from '../../../../devices/purpose.js';
import type { DeviceDetails, ReviewDevice } from '../../review/protocol.js';
import { get } from '../client.js';
import { capitalised, inWords, joined } from '../format.js';
import { usePolling } from '../polling.js';
import { ask } from '../question.js';
import { redraw } from '../redraw.js';
import { review } from './state.js';
import { Trial } from './trial.js';
import { kindOf, lastOf, placeOf } from './wording.js';

interface Props {
  device: ReviewDevice;
}

const decide = ({ id }: ReviewDevice, action: string, more: object = {}): Promise<boolean> =>
  review.decide('decide', { action, ids: [id], ...more });

export async function confirm(device: ReviewDevice): Promise<void> {
  // The file may change while the question is open.
  const { version } = review.state!;
  const warning =
    'This may be a door, a lock or the like. Once it is confirmed, everybody who is signed in can operate it. Have you checked its addresses?';
  if (!device.guarded || (await ask(device.name, warning, 'Confirm', 'en')))
    await decide(device, 'confirm', { version });
}

export const PurposeOptions = ({ kind }: { kind: DeviceKind }): VNode => (
  <>
    {purposesOf(kind).map((purpose) => (
      <option key={purpose} value={purpose}>
        {purpose === 'co2' ? 'CO₂' : capitalised(purpose)}
      </option>
    ))}
  </>
);

/** Only what was changed is sent. */
function Naming({ device }: Props): VNode {
  const [typed, setTyped] = useState<Record<string, string>>({});
  const input = (key: 'name' | 'room' | 'purpose'): object => ({
    value: typed[key] ?? device[key] ?? '',
    onInput: ({ currentTarget }: { currentTarget: HTMLInputElement }) =>
      setTyped((before) => ({ ...before, [key]: currentTarget.value })),
  });
  const save = async (): Promise<void> => {
    const values = Object.fromEntries(Object.entries(typed).map(([key, text]) => [key, text.trim() || null]));
    if (await decide(device, 'set', { values })) setTyped({});
  };
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        void save();
      }}
    >
      <label>
        Name
        <input required maxLength={200} {...input('name')} />
      </label>
      <label>
        Room
        <input list="review-rooms" maxLength={200} placeholder="Floor/Room" {...input('room')} />
      </label>
      {purposesOf(device.kind).length > 0 && (
        <label>
          Purpose
          <select {...input('purpose')}>
            <option value="">Not stated</option>
            <PurposeOptions kind={device.kind} />
          </select>
        </label>
      )}
      <button>Save</button>
    </form>
  );
}

function Merging({ device, places }: Props & { places: readonly string[] }): VNode {
  const [otherId, setOther] = useState('');
  const [place, setPlace] = useState('');
  const other = review.devices.find(({ id }) => id === otherId);
  const single = other?.wires.length === 1 && places.length > 0;
  const isNear = ({ room }: ReviewDevice): number => Number(room === device.room);
  const others = review.devices.filter((each) => each !== device).sort((a, b) => isNear(b) - isNear(a));
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const as = single && places.includes(place) ? place : undefined;
        void decide(device, 'merge', { other: otherId, as });
      }}
    >
      <label>
        Take in the addresses of
        <select required value={other?.id ?? ''} onChange={(event) => setOther(event.currentTarget.value)}>
          <option value="">Choose a device</option>
          {others.map(({ id, name, room, wires }) => (
            <option key={id} value={id}>
              {joined([name, room, wires[0]!.address])}
            </option>
          ))}
        </select>
      </label>
      {single && (
        <label>
          Its address becomes
          <select value={place} onChange={(event) => setPlace(event.currentTarget.value)}>
            <option value="">What it is now</option>
            {places.map((each) => (
              <option key={each} value={each}>
                {inWords(each === 'ga' ? 'command' : each.replace(/[._]ga$/, '').replace('.', '_'))}
              </option>
            ))}
          </select>
        </label>
      )}
      <button>Merge</button>
    </form>
  );
}

function Details({ device }: Props): VNode | null {
  const [details, setDetails] = useState<DeviceDetails>();
  const [merging, setMerging] = useState(false);
  usePolling(
    async (isCurrent) => {
      const reply = await get<DeviceDetails>('review/device', { id: device.id });
      if (isCurrent()) setDetails(reply);
    },
    [device],
  );
  if (!details) return null;
  const { sure, hidden, favourite, why } = device;
  const mark = (values: object) => (): unknown => decide(device, 'set', { values });
  return (
    <div class="review-details">
      {why && <p class="note">Why: {why}</p>}
      <dl>
        {details.addresses.map((each) => (
          <div key={`${each.option} ${each.role} ${each.address}`}>
            <dt>{placeOf(each)}</dt>
            <dd>
              <code>{each.address}</code> {each.name}
              <p class="note">{capitalised(lastOf(each.last))}</p>
            </dd>
          </div>
        ))}
      </dl>
      {details.trials.length > 0 && <Trial device={device} commands={details.trials} />}
      <div class="buttons">
        {!sure && (
          <button class="primary" onClick={() => void confirm(device)}>
            Confirm
          </button>
        )}
        {details.swaps.map((option) => (
          <button key={option} onClick={() => void decide(device, 'swap', { option })}>
            Swap {option === 'ga' ? 'command' : inWords(option).toLowerCase()} and status
          </button>
        ))}
        <button aria-expanded={merging} onClick={() => setMerging(!merging)}>
          Merge…
        </button>
        <button onClick={mark({ favourite: !favourite })}>{favourite ? 'No favourite' : 'Favourite'}</button>
        <button onClick={mark({ hidden: !hidden })}>{hidden ? 'Show again' : 'Hide'}</button>
      </div>
      {merging && <Merging device={device} places={details.places} />}
      <Naming device={device} />
    </div>
  );
}

/** A device in a list, which unfolds to all that can be done with it. `children` stand in front of it. */
export function DeviceRow({
  device,
  list,
  children,
}: Props & { list: string; children?: ComponentChildren }): VNode {
  const { id, name, room, kind, purpose, sure, hidden, favourite, guarded, wires } = device;
  const place = `${list} ${id}`;
  const open = review.open === place;
  const marks = [
    !sure && list !== 'doubts' && 'doubtful',
    guarded && 'guarded',
    hidden && 'hidden',
    favourite && 'favourite',
  ];
  return (
    <li>
      {children}
      <button
        class="review-row"
        aria-expanded={open}
        onClick={() => {
          review.open = open ? '' : place;
          void redraw();
        }}
      >
        <strong>{name}</strong>
        <span class="note">{joined([room, purpose ?? kindOf(kind), wires[0]!.address, ...marks])}</span>
      </button>
      {open && <Details device={device} />}
    </li>
  );
}
