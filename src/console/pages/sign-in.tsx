import { BarePage } from "../parts/layout.tsx";

/** What was typed is a secret, so here alone it is not put back. */
export const SignIn = ({ error }: { error?: string }) => (
  <BarePage title="Sign in">
    <form method="post" action="/console/sign-in" class="stack">
      <div class="field">
        <label for="secret">Key or operator token</label>
        <input
          id="secret"
          name="secret"
          type="password"
          required
          autofocus
          autocomplete="off"
          aria-invalid={error && "true"}
          aria-describedby="secret-note"
        />
        <p id="secret-note" class={error ? "error" : "muted"} role={error && "alert"}>
          {error ?? "An organization's key starts with rsk_live_. Your operator can issue one."}
        </p>
      </div>
      <button type="submit" class="primary">
        Sign in
      </button>
    </form>
    <p class="muted">No key? Open the console from your application's settings.</p>
  </BarePage>
);
