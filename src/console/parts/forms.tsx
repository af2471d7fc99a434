import { type Child, createContext, type PropsWithChildren, useContext } from "hono/jsx";
import type { FieldError } from "../../inputs.ts";
import type { Action } from "../../rules/roles.ts";
import { type Fields, useView, type View } from "../view.ts";

/** The refusal of the form that a field is in, if it was just refused. */
const RefusalContext = createContext<View["refusal"]>(undefined);

interface FormProps {
  to: string;
  /** Without this, the form is not shown at all. */
  needs: Action;
  hidden?: Fields;
  class?: string;
}

export function Form({ to, needs, hidden = {}, class: className = "stack", children }: PropsWithChildren<FormProps>) {
  const { base, can, session, refusal } = useView();
  if (!can(needs)) return null;
  return (
    <form method="post" action={`${base}${to}`} class={className}>
      {Object.entries({ csrf: session.csrf, ...hidden }).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      <RefusalContext.Provider value={refusal?.to === to ? refusal : undefined}>{children}</RefusalContext.Provider>
    </form>
  );
}

type Look = "primary" | "danger" | "quiet";

export const Submit = ({ look, about, children }: PropsWithChildren<{ look?: Look; about?: string | null }>) => (
  <button type="submit" class={look} title={about ?? undefined}>
    {children}
  </button>
);

/** A form that is only a button. `about` tells apart the same button in many rows. */
export const ActionButton = ({
  look,
  about,
  children,
  ...form
}: PropsWithChildren<FormProps & { look?: Look; about?: string | null }>) => (
  <Form {...form} class="inline">
    <Submit look={look} about={about}>
      {children}
    </Submit>
  </Form>
);

interface ConfirmProps extends FormProps {
  label: string;
  warning: string;
  look?: Look;
}

/** Asks once more, in place and with no script. */
export function Confirm({ label, warning, look = "danger", children, ...form }: PropsWithChildren<ConfirmProps>) {
  if (!useView().can(form.needs)) return null;
  return (
    <details class="confirm">
      <summary class="button">{label}…</summary>
      <Form {...form}>
        <p>{warning}</p>
        {children}
        <Submit look={look}>{label}</Submit>
      </Form>
    </details>
  );
}

export function LinkButton({
  to,
  needs,
  look,
  children,
}: PropsWithChildren<{ to: string; needs: Action; look?: Look }>) {
  const { base, can } = useView();
  return can(needs) ? (
    <a class={`button ${look ?? ""}`} href={`${base}${to}`}>
      {children}
    </a>
  ) : null;
}

function errorOf(refusal: View["refusal"], name: string): string | undefined {
  const { errors, field } = refusal?.problem.details ?? {};
  if (!errors) return field === name ? refusal?.problem.message : undefined;
  const message = (errors as FieldError[]).find((error) => error.field === name)?.message;
  return message && `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}

export type Options = readonly (string | readonly [value: string, label: string])[];

export const optionsOf = (options: Options, chosen: string) =>
  options.map((option) => {
    const [value, label] = typeof option === "string" ? [option, option] : option;
    return (
      <option value={value} selected={value === chosen}>
        {label}
      </option>
    );
  });

interface FieldProps {
  name: string;
  label: string;
  value?: string | number | null;
  hint?: Child;
  required?: boolean;
  placeholder?: string;
  type?: "text" | "email" | "date" | "number" | "code";
  options?: Options;
}

/** After a refusal it holds what was typed, with the error beside it. */
export function Field({ name, label, value, hint, required, placeholder, type = "text", options }: FieldProps) {
  const refusal = useContext(RefusalContext);
  const [text, error] = [refusal?.fields[name] ?? String(value ?? ""), errorOf(refusal, name)];
  const id = `field-${name}`;
  const common = {
    id,
    name,
    required,
    "aria-invalid": error && "true",
    "aria-describedby": (error || hint) && `${id}-note`,
    autofocus: Boolean(error),
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {options ? (
        <select {...common}>{optionsOf(options, text)}</select>
      ) : type === "code" ? (
        // A browser drops the first newline of a textarea, which would shift every line number.
        <textarea {...common} rows={12} spellcheck={false} placeholder={placeholder}>{`\n${text}`}</textarea>
      ) : (
        <input
          {...common}
          type={type === "email" ? "text" : type}
          inputmode={type === "email" ? type : undefined}
          value={text}
          placeholder={placeholder}
          autocomplete="off"
        />
      )}
      {(error || hint) && (
        <p id={`${id}-note`} class={error ? "error" : "muted"}>
          {error ?? hint}
        </p>
      )}
    </div>
  );
}

export function Checkbox({ name, children }: PropsWithChildren<{ name: string }>) {
  return (
    <label class="check">
      <input type="checkbox" name={name} checked={useContext(RefusalContext)?.fields[name] === "on"} /> {children}
    </label>
  );
}

interface Filter {
  name: string;
  label: string;
  options?: Options;
  type?: "date";
}

export function Filters({ by }: { by: Filter[] }) {
  const { query } = useView();
  return (
    <form method="get" class="filters">
      {by.map(({ name, label, options, type }) =>
        options ? (
          <select name={name} aria-label={label}>
            {optionsOf(options, query[name] ?? "")}
          </select>
        ) : type ? (
          <label>
            {label} <input type={type} name={name} value={query[name]} />
          </label>
        ) : (
          <input type="search" name={name} value={query[name]} aria-label={label} placeholder={label} />
        ),
      )}
      <Submit>Filter</Submit>
    </form>
  );
}
