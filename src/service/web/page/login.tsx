import { createRef, type VNode } from 'preact';
import type { WaysIn } from '../protocol.js';
import { get, isRefusal, keepToken, post, Refused } from './client.js';
import { Form } from './form.js';
import { redraw } from './redraw.js';
import { type Phrase, say } from './words.js';

const dialog = createRef<HTMLDialogElement>();
let ways: WaysIn = { token: true, pairing: false };
let problem: Phrase | undefined;
let code = '';

/** The code of a pairing link. */
export const codeInUrl = (): string | undefined => /^#pair=([\w-]+)$/.exec(location.hash)?.[1];

/** Asks for a pairing code or the token. Settles when the dialog is closed. */
export async function askToSignIn(): Promise<void> {
  ways = await get<WaysIn>('ways-in');
  code = codeInUrl() ?? '';
  problem = undefined;
  await redraw();
  const node = dialog.current!;
  node.querySelector('form')!.reset();
  node.showModal();
  await new Promise((closed) => node.addEventListener('close', closed, { once: true }));
  if (codeInUrl()) history.replaceState(null, '', '#rooms');
}

/** A link that is opened while the dialog waits brings its code. */
export function takeCodeInUrl(): void {
  code = codeInUrl() ?? code;
}

/** What the owner's list calls this browser, until a person says otherwise. */
function guessedName(): string {
  const system = /iPhone|iPad|Android|Windows|Mac|CrOS|Linux(?!.*Android)/.exec(navigator.userAgent)?.[0];
  return system ?? 'Browser';
}

async function enter(secret: string, name: string | undefined): Promise<void> {
  if (ways.pairing) {
    try {
      await post('sign-in', { code: secret, name });
      return keepToken('');
    } catch (error) {
      if (!ways.token || !isRefusal(error, 'WRONG_CODE') || !/^[!-~]+$/.test(secret)) throw error;
    }
  }
  keepToken(secret);
  await post('session', {});
}

async function submit({ token, name }: Record<string, string>, form: HTMLFormElement): Promise<void> {
  try {
    await enter(token!.trim(), name);
    dialog.current!.close();
  } catch (error) {
    keepToken('');
    if (!(error instanceof Refused)) problem = 'The server cannot be reached; nothing was sent.';
    else if (error.code === 'TOO_MANY_TRIES') problem = 'Too many wrong tries. Wait for a minute.';
    else if (error.code === 'TOO_MANY') problem = 'Too many browsers are signed in.';
    else problem = ways.pairing ? 'That code is wrong, used or expired.' : 'That token is wrong.';
    if (!ways.pairing) form.reset();
  }
  void redraw();
}

const Token = (): VNode => (
  <>
    <h2 id="login-title">{say('This page needs its token')}</h2>
    <p class="note">{say('It is the one that knxwire was started with.')}</p>
    <Form submit={submit}>
      <input
        name="token"
        type="password"
        required
        pattern="[!-~]+"
        autocomplete="current-password"
        aria-label="Token"
      />
      <button class="primary">{say('Unlock')}</button>
    </Form>
  </>
);

const Pairing = (): VNode => (
  <>
    <h2 id="login-title">{say('Sign in')}</h2>
    {!code && <p class="note">{say('The owner gets a code under Phones, or with “knxwire pair”.')}</p>}
    <Form submit={submit}>
      <label>
        {say(ways.token ? 'Code or token' : 'Code')}
        <input
          key={code}
          name="token"
          type={(ways.token && !code ? 'password' : 'text') as 'text'}
          required
          defaultValue={code}
          autocomplete="off"
          autocapitalize="none"
          spellcheck={false}
        />
      </label>
      <label>
        {say('Name of this device')}
        <input
          name="name"
          required
          maxLength={40}
          pattern=".*\S.*"
          defaultValue={guessedName()}
          autocomplete="off"
        />
      </label>
      <button class="primary" autofocus={!!code}>
        {say('Sign in')}
      </button>
    </Form>
  </>
);

export const Login = (): VNode => (
  <dialog
    ref={dialog}
    id="login"
    class={ways.pairing ? 'card pairing' : 'card'}
    aria-labelledby="login-title"
  >
    {ways.pairing ? <Pairing /> : <Token />}
    <p id="login-error" class="error" role="alert">
      {problem && say(problem)}
    </p>
  </dialog>
);
