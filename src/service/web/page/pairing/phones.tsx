import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PairingCode, Role, SignIn, SignInList } from '../../protocol.js';
import { minutesUntil } from '../client';
import { get, post, serverTime } from '../client.js';
import { capitalised, joined } from '../format.js';
import { usePolled } from '../polling.js';
import { Qr } from '../qr.js';
import { ask } from '../question.js';

const day = (time: number): string => new Date(time).toLocaleDateString('en', { dateStyle: 'medium' });

/** A code that is on show, with the sign-ins that there were before it. */
type Offer = PairingCode & { role: Role; before: readonly string[] };

function Code({ offer: { qr, code, link, role, expires, local } }: { offer: Offer }): VNode {
  if (expires <= serverTime()) return <p role="status">The code has expired. Make a new one.</p>;
  return (
    <div class="offer">
      <Qr rows={qr} label="QR code of the link" />
      <div>
        <p>
          Scan this with the phone’s camera, or open the page there and type the code. It works once, for{' '}
          {role === 'owner' ? 'an owner' : 'the family'}, within {minutesUntil(expires)} min.
        </p>
        <p id="pairing-code">{code}</p>
        <p id="pairing-link" class="note">
          {link}
        </p>
        {local && (
          <p class="error">Only this machine can reach the page. For a phone, set “web-host: 0.0.0.0”.</p>
        )}
      </div>
    </div>
  );
}

/** The owner pairs browsers here, and revokes their sign-ins. */
export function Phones(): VNode {
  const { reply: list, error, run } = usePolled<SignInList>('sign-ins');
  const [offer, setOffer] = useState<Offer>();
  const invite = (role: Role): void =>
    run(async () => {
      const before = (await get<SignInList>('sign-ins')).signIns.map(({ id }) => id);
      const page = location.origin + location.pathname;
      setOffer({ ...(await post<PairingCode>('sign-ins/invite', { role, page })), role, before });
    });
  const revoke = ({ id, name }: SignIn): void =>
    run(async () => {
      const whose = id === list?.own ? 'This is the browser that you are using. It' : 'It';
      if (!(await ask(name, `${whose} will need a new code to get in again.`, 'Revoke', 'en'))) return;
      setOffer(undefined);
      await post('sign-ins/revoke', { id });
    });
  const paired = offer && list?.signIns.find(({ id }) => !offer.before.includes(id));

  return (
    <>
      <div class="card">
        <h2>Pair a phone</h2>
        <p class="note">The family sees only the rooms. An owner can do everything, also pair and revoke.</p>
        <div class="buttons">
          <button class="primary" onClick={() => invite('family')}>
            For the family
          </button>
          <button onClick={() => invite('owner')}>For an owner</button>
        </div>
        {paired ? <p role="status">{paired.name} is signed in.</p> : offer && <Code offer={offer} />}
        <p class="error" role="alert">
          {error}
        </p>
      </div>
      <div class="card">
        <h2>Signed in</h2>
        {list?.kept === false && (
          <p class="error">These end when knxwire stops. To keep them, give it a “data” folder.</p>
        )}
        {list?.signIns.length === 0 && <p class="note">Nobody is paired yet.</p>}
        <ul id="sign-ins">
          {list?.signIns.map((each) => (
            <li key={each.id}>
              <div>
                <strong>{each.name}</strong>
                <p class="note">
                  {joined([
                    capitalised(each.role),
                    each.id === list.own && 'this browser',
                    `paired ${day(each.created)}`,
                    `last used ${day(each.used)}`,
                  ])}
                </p>
              </div>
              <button aria-label={`Revoke ${each.name}`} onClick={() => revoke(each)}>
                Revoke
              </button>
            </li>
          ))}
        </ul>
      </div>
    </>
  );
}
