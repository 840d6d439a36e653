import type { VNode } from 'preact';
import type { MatterController, MatterDetails } from '../../../matter-pairing.js';
import { minutesUntil } from '../client';
import { post } from '../client.js';
import { joined, plural, sentence } from '../format.js';
import { usePolled } from '../polling.js';
import { Qr } from '../qr.js';
import { ask } from '../question.js';

type Shown = MatterDetails & { readonly rows?: readonly string[] };

/** By the vendor ids of the Connectivity Standards Alliance. Apple pairs twice. */
const VENDORS: Readonly<Record<number, string>> = {
  0x110a: 'SmartThings',
  0x1217: 'Alexa',
  0x1349: 'Apple Home',
  0x134b: 'Home Assistant',
  0x1384: 'Apple Keychain',
  0x6006: 'Google Home',
};

const nameOf = ({ vendorId }: MatterController): string =>
  VENDORS[vendorId] ?? `Vendor 0x${vendorId.toString(16).toUpperCase()}`;

function Code({ shown: { code, rows } }: { shown: Shown }): VNode | null {
  if (!code || !rows) return null;
  const minutes = code.until && minutesUntil(code.until);
  return (
    <div class="offer">
      <Qr rows={rows} label="QR code for Matter" />
      <div>
        <p>
          Add a Matter device in your app, and scan this or type the code. It works for one app
          {minutes ? `, within ${minutes} min` : ''}. The app will warn that the bridge is not certified.
        </p>
        <p id="pairing-code">{code.manual}</p>
      </div>
    </div>
  );
}

/** The owner pairs Apple Home, Google Home or Alexa here, and removes them. */
export function Matter(): VNode {
  const { reply: shown, error, run } = usePolled<Shown>('matter');
  const remove = (controller: MatterController): void =>
    run(async () => {
      const text = 'It loses the devices of this building, with their rooms and routines.';
      if (await ask(nameOf(controller), text, 'Remove', 'en'))
        await post('matter/remove', { index: controller.index });
    });
  const reset = (): void =>
    run(async () => {
      const text =
        'Every app loses the devices of this building, with their rooms and routines, and must pair again.';
      if (await ask('Reset the Matter bridge?', text, 'Reset', 'en')) await post('matter/reset', {});
    });

  return (
    <>
      <div class="card">
        <h2>Apple Home, Google Home and Alexa</h2>
        {shown?.problem ? (
          <p class="error">{sentence(shown.problem)}</p>
        ) : (
          <p class="note" role="status">
            {shown &&
              (shown.online
                ? `The bridge offers ${plural(shown.devices, 'device')}.`
                : 'The bridge is starting.')}
          </p>
        )}
        {shown?.warnings.map((warning) => (
          <p key={warning} class="error">
            {warning}
          </p>
        ))}
        {shown && <Code shown={shown} />}
        <div class="buttons">
          {shown?.online && !shown.code && (
            <button class="primary" onClick={() => run(() => post('matter/open', {}))}>
              Pair an app
            </button>
          )}
          <button onClick={reset}>Reset…</button>
        </div>
        <p class="error" role="alert">
          {error}
        </p>
      </div>
      {shown?.online && (
        <div class="card">
          <h2>Controllers</h2>
          {shown.controllers.length === 0 && <p class="note">None is paired yet.</p>}
          <ul id="sign-ins">
            {shown.controllers.map((each) => (
              <li key={each.index}>
                <div>
                  <strong>{nameOf(each)}</strong>
                  <p class="note">{joined([each.label, `number ${each.index}`])}</p>
                </div>
                <button
                  aria-label={`Remove ${nameOf(each)}, number ${each.index}`}
                  onClick={() => remove(each)}
                >
                  Remove
                </button>
              </li>
            ))}
          </ul>
        </div>
      )}
    </>
  );
}
