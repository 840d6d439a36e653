import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { purposesOf } from '../../../../devices/purpose.js';
import type { ReviewDevice, ReviewState } from '../../review/protocol.js';
import { capitalised, joined, plural } from '../format.js';
import { usePolling } from '../polling.js';
import { matcher } from '../search.js';
import { Proposals, WallSwitch } from './bus.js';
import { confirm, DeviceRow, PurposeOptions } from './device.js';
import { Rows, useTicks } from './lists.js';
import { review } from './state.js';
import { countOf, doubtOf, kindOf } from './wording.js';

/** A settled group makes room for the next, on which the second half of a double click would land. */
function ignoreSecondClick(event: MouseEvent): void {
  if (event.detail > 1) event.stopPropagation();
}

/** The doubtful devices of one pattern, with the decisions that settle them all. */
function Group({ pattern, members }: { pattern: string; members: readonly ReviewDevice[] }): VNode {
  const { except, tick } = useTicks();
  const [first, second] = members as [ReviewDevice, ReviewDevice?];
  const chosen = second ? members.filter(({ id }) => !except.includes(id)) : members;
  const decide = (action: string, values?: object): void =>
    void review.decide('decide', { action, pattern, except: second ? except : [], values });
  const whom = !second
    ? ''
    : chosen.length === members.length
      ? ` all ${chosen.length}`
      : ` ${chosen.length}`;
  const isPaired = ({ wires }: ReviewDevice): boolean =>
    ['command', 'status'].every((role) => wires.some((wire) => wire.option === 'ga' && wire.role === role));
  const disabled = chosen.length === 0;
  return (
    <div class="card review-group">
      <h2>{countOf(members.length, first.kind)}</h2>
      <p>
        {second ? `The doubt, as for “${first.name}”: ${doubtOf(first)}.` : `${capitalised(doubtOf(first))}.`}
      </p>
      <Rows
        items={members}
        row={(device) => (
          <DeviceRow key={device.id} device={device} list="doubts">
            {second && tick(device.id, `Include ${device.name}`)}
          </DeviceRow>
        )}
      />
      {(second || review.open !== `doubts ${first.id}`) && (
        <div class="buttons" onClickCapture={ignoreSecondClick}>
          <button
            class="primary"
            disabled={disabled}
            onClick={() => (second ? decide('confirm') : void confirm(first))}
          >
            Confirm{whom}
          </button>
          <button disabled={disabled} onClick={() => decide('set', { hidden: true })}>
            Hide{whom}
          </button>
          {second && members.every(isPaired) && (
            <button disabled={disabled} onClick={() => decide('swap')}>
              Swap command and status
            </button>
          )}
          {second && purposesOf(first.kind).length > 1 && (
            <select
              aria-label="Set the purpose"
              disabled={disabled}
              value=""
              onChange={({ currentTarget: { value } }) => decide('set', { purpose: value })}
            >
              <option value="">Set the purpose…</option>
              <PurposeOptions kind={first.kind} />
            </select>
          )}
        </div>
      )}
    </div>
  );
}

const FILTERS: Record<string, (device: ReviewDevice) => unknown> = {
  All: () => true,
  Hidden: ({ hidden }) => hidden,
  Favourites: ({ favourite }) => favourite,
  'Without a room': ({ room }) => room === null,
};

function AllDevices(): VNode {
  const [query, setQuery] = useState('');
  const [filter, setFilter] = useState('All');
  const { devices, open } = review;
  const found = useMemo(() => {
    const matches = matcher(query);
    const fits = ({ name, room, kind, purpose, wires }: ReviewDevice): boolean => {
      const words = joined([name, room, kindOf(kind), purpose]).toLowerCase();
      return wires.some(({ address }) => matches({ address, words }));
    };
    // A device that is being renamed stays in sight.
    return devices.filter(
      (device) => open === `all ${device.id}` || (FILTERS[filter]!(device) && fits(device)),
    );
  }, [devices, query, filter, open]);
  const rooms = useMemo(() => [...new Set(devices.flatMap(({ room }) => room ?? []))].sort(), [devices]);
  return (
    <div class="card" id="review-all">
      <h2>All devices</h2>
      <div class="review-search">
        <input
          type="search"
          aria-label="Find a device"
          placeholder="Name, room or address"
          value={query}
          onInput={(event) => setQuery(event.currentTarget.value)}
        />
        <select aria-label="Show" value={filter} onChange={(event) => setFilter(event.currentTarget.value)}>
          {Object.keys(FILTERS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </div>
      {found.length === 0 && <p class="note">No device fits.</p>}
      <Rows items={found} row={(device) => <DeviceRow key={device.id} device={device} list="all" />} />
      <datalist id="review-rooms">
        {rooms.map((room) => (
          <option key={room} value={room} />
        ))}
      </datalist>
    </div>
  );
}

const NoFile = (): VNode => (
  <div class="card">
    <h2>There is no building file yet</h2>
    <p>Your decisions need a file to go into. Make one from your ETS project or export:</p>
    <p>
      <code>knxwire building house.knxproj &gt; building.yaml</code>
    </p>
    <p>
      Then add <code>building: building.yaml</code> to knxwire.yaml, or give{' '}
      <code>--building building.yaml</code>, and start knxwire again.
    </p>
  </div>
);

function evidenceOf({ evidence }: ReviewState): string {
  if (typeof evidence === 'number')
    return `The bus has shown ${plural(evidence, 'value')} since the start. What they prove is proposed here.`;
  return evidence === 'noProject'
    ? 'With your ETS project in the setting “project”, the traffic would settle doubts too.'
    : 'The project is too large to plan while the service runs. Record the bus, and use “knxwire building --traffic”.';
}

/** The owner settles the doubts of the building file here, and names and places its devices. */
export function Review(): VNode | null {
  usePolling(() => (review.busy ? Promise.resolve() : review.refresh()), []);
  const { state, groups, devices, error, busy } = review;
  if (!state) return null;
  if (!state.file) return <NoFile />;
  if (state.problem)
    return (
      <div class="card">
        <h2>{state.file} cannot be read</h2>
        <p class="error" role="alert">
          {state.problem}
        </p>
        <p>The building runs on as it was. Mend the file, and the review goes on.</p>
      </div>
    );
  const doubtful = groups.reduce((sum, [, members]) => sum + members.length, 0);
  const hidden = devices.filter((device) => device.hidden).length;
  return (
    <>
      <div class="card" id="review-bar" aria-busy={busy}>
        <div role="status">
          <h2>
            {doubtful === 0
              ? 'No doubts are left'
              : `${plural(doubtful, 'doubtful device')} in ${plural(groups.length, 'group')}`}
          </h2>
          <p class="note">
            {busy ? 'Saving…' : state.undo ? `${state.undo}.` : `Each change goes into ${state.file}.`}
          </p>
        </div>
        {state.undo && <button onClick={() => void review.decide('undo', {})}>Undo</button>}
        <p class="error" role="alert">
          {error || null}
        </p>
      </div>
      <p class="note review-intro">
        {joined(
          [
            doubtful > 0 && 'A doubtful device rests on a guess, and takes no command until you confirm it.',
            state.readOnly && 'Nothing can be tried or changed, since the service is read-only.',
            hidden > 0 && `${plural(hidden, 'device is', 'devices are')} hidden; see “All devices”.`,
            evidenceOf(state),
          ],
          ' ',
        )}
      </p>
      {review.proposals.length > 0 && <Proposals />}
      <WallSwitch />
      {groups.map(([pattern, members]) => (
        <Group key={pattern} pattern={pattern} members={members} />
      ))}
      <AllDevices />
    </>
  );
}
