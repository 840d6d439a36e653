// The cards that show what the bus has to say.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Proposal, WatchState } from '../../review/protocol.js';
import { get, isRefusal } from '../client.js';
import { capitalised, joined, plural } from '../format.js';
import { usePolling } from '../polling.js';
import { DeviceRow } from './device.js';
import { Rows, useTicks } from './lists.js';
import { review } from './state.js';
import { kindOf, lastOf, wiringOf } from './wording.js';

function Proposed({ proposal: { device, replaces } }: { proposal: Proposal }): VNode {
  const old = review.devices.filter(({ id }) => replaces.includes(id));
  const same = old.length === 1 && old[0]!.kind === device.kind && wiringOf(old[0]!) === wiringOf(device);
  return (
    <div class="review-text">
      <strong>{device.name}</strong>{' '}
      <span class="note">{joined([device.room, kindOf(device.kind), old.length === 0 && 'new'])}</span>
      <p>{wiringOf(device)}</p>
      {!same &&
        old.map((each) => (
          <p key={each.id} class="note">
            In place of the {kindOf(each.kind)} “{each.name}”: {wiringOf(each)}
          </p>
        ))}
      <p class="note">Why: {device.why}</p>
    </div>
  );
}

export function Proposals(): VNode {
  const { except, tick } = useTicks();
  const keys = review.proposals.map(({ key }) => key).filter((key) => !except.includes(key));
  return (
    <div class="card" id="review-proposals">
      <h2>The bus has shown {plural(review.proposals.length, 'device')}</h2>
      <p class="note">Nothing changes until you accept them. Then they take commands.</p>
      <Rows
        items={review.proposals}
        row={(proposal) => (
          <li key={proposal.key}>
            {tick(proposal.key, `Accept ${proposal.device.name}`)}
            <Proposed proposal={proposal} />
          </li>
        )}
      />
      <div class="buttons">
        <button
          class="primary"
          disabled={keys.length === 0}
          onClick={() => void review.decide('accept', { keys })}
        >
          Accept {keys.length}
        </button>
      </div>
    </div>
  );
}

function Moved(): VNode {
  const [watch, setWatch] = useState<WatchState>();
  const { except: left, tick } = useTicks();
  const except = left.join();
  usePolling(
    async (isCurrent) => {
      const reply = await get<WatchState>('review/watch', { except }).catch((error: unknown) => {
        // The service has started anew.
        if (isRefusal(error, 'NOT_FOUND')) return { listening: false, moved: [], owners: [] };
        throw error;
      });
      if (isCurrent()) setWatch(reply);
    },
    [except, review.devices],
  );
  const { listening = true, moved = [], offer } = watch ?? {};
  const owners = review.devices.filter(({ id }) => watch?.owners.includes(id));
  const count = plural(moved.length, 'address has', 'addresses have');
  return (
    <>
      <p role="status">
        {!listening
          ? 'It no longer listens.'
          : moved.length > 0
            ? `${count} moved. Untick what has nothing to do with the switch.`
            : 'Listening. Press the switch now.'}
      </p>
      <Rows
        items={moved}
        row={({ address, name, last }) => (
          <li key={address}>
            {tick(address, `Use ${address}`)}
            <div class="review-text">
              <code>{address}</code> {name}
              <p class="note">{capitalised(lastOf(last))}</p>
            </div>
          </li>
        )}
      />
      {offer && (
        <>
          <h3>They make this device</h3>
          <Proposed proposal={offer} />
          <div class="buttons">
            <button
              class="primary"
              onClick={() => void review.decide('watch/add', { key: offer.key, except })}
            >
              Add this device
            </button>
          </div>
        </>
      )}
      {owners.length > 0 && (
        <>
          <h3>They belong to</h3>
          <Rows
            items={owners}
            row={(device) => <DeviceRow key={device.id} device={device} list="switch" />}
          />
        </>
      )}
      {moved.length > 0 && !offer && owners.length === 0 && (
        <p class="note">They make no device yet. Press the switch again, the other way.</p>
      )}
    </>
  );
}

export function WallSwitch(): VNode {
  const [round, setRound] = useState(0);
  const start = async (): Promise<void> => {
    if (await review.decide('watch/start', { version: undefined })) setRound(round + 1);
  };
  return (
    <div class="card" id="review-switch">
      <h2>Press its wall switch</h2>
      <p class="note">Switch a lamp on and off, or move a blind each way, and see which addresses move.</p>
      <div class="buttons">
        <button onClick={() => void start()}>{round > 0 ? 'Start again' : 'Listen'}</button>
        {round > 0 && <button onClick={() => setRound(0)}>Done</button>}
      </div>
      {round > 0 && <Moved key={round} />}
    </div>
  );
}
