import { QueryClientProvider } from "@tanstack/react-query";
import { StrictMode, type ReactNode } from "react";
import { createRoot } from "react-dom/client";
import { BrowserRouter } from "react-router";
import { queryClient } from "../data/query-client.ts";
import { usePrincipal } from "../data/session.ts";
import { Loaded } from "../kit/states.tsx";
import { startTheme } from "../kit/theme.ts";
import { Toasts } from "../kit/toast.tsx";
import { SessionProvider } from "./session-provider.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";
import { TotpGate } from "./totp-gate.tsx";

/** Signing in has no address of its own, so a link still leads to its page afterwards. */
function App(): ReactNode {
  const query = usePrincipal();
  if (!query.data) return <Loaded query={query}>{() => <SignIn />}</Loaded>;
  return (
    <TotpGate key={query.data.id} principal={query.data}>
      <SessionProvider principal={query.data}>
        <Shell />
      </SessionProvider>
    </TotpGate>
  );
}

export function mountApp(): void {
  const root = document.getElementById("root");
  if (!root) throw new Error("index.html has no #root");
  startTheme();
  createRoot(root).render(
    <StrictMode>
      <QueryClientProvider client={queryClient}>
        <BrowserRouter>
          <App />
        </BrowserRouter>
        <Toasts />
      </QueryClientProvider>
    </StrictMode>,
  );
}
