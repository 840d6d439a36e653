import type { ComponentChildren, VNode } from 'preact';

interface Props {
  /** Gets the text of each input, by its name. */
  submit: (fields: Record<string, string>, form: HTMLFormElement) => unknown;
  children: ComponentChildren;
}

export const Form = ({ submit, children }: Props): VNode => (
  <form
    class="control"
    onSubmit={(event) => {
      event.preventDefault();
      const form = event.currentTarget;
      submit(Object.fromEntries(new FormData(form)) as Record<string, string>, form);
    }}
  >
    {children}
  </form>
);
