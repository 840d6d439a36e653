type Tags = HTMLElementTagNameMap;

/** Makes an element. Strings become text nodes, never markup. */
export function element<Tag extends keyof Tags>(
  tag: Tag,
  properties: Partial<Tags[Tag]> = {},
  ...children: (Node | string)[]
): Tags[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

/** Leaves equal text alone, which keeps a selection and spares a screen reader the repeat. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

export function isShown(node: HTMLElement): boolean {
  return node.offsetParent !== null;
}

export function onSubmit(form: HTMLFormElement, submitted: () => unknown): void {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    submitted();
  });
}
