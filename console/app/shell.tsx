import { Ban, Search } from "lucide-react";
import { Suspense, useEffect, useRef, type ReactNode } from "react";
import { Link, Route, Routes, useLocation } from "react-router";
import { lowestRoleWith } from "../../shared/contracts/access.ts";
import { useSession } from "../data/session.ts";
import { Page } from "../kit/page.tsx";
import { Empty, Loading } from "../kit/states.tsx";
import { ClusterTroubles } from "./cluster-troubles.tsx";
import { PageBoundary } from "./page-boundary.tsx";
import type { PageRoute } from "./routes/page-route.ts";
import { ROUTES } from "./routes/routes.ts";
import { Sidebar } from "./sidebar.tsx";
import { Topbar } from "./topbar.tsx";

function Guarded({ route }: Readonly<{ route: PageRoute }>): ReactNode {
  const { can } = useSession();
  if (can(route.needs)) return <route.page />;
  return (
    <Page title={route.nav?.label ?? "No access"}>
      <Empty icon={Ban} title="Your role cannot see this page">
        Ask an administrator for the role {lowestRoleWith(route.needs)}.
      </Empty>
    </Page>
  );
}

function NotFound(): ReactNode {
  return (
    <Page title="Not found">
      <Empty icon={Search} title="There is no page at this address">
        Go to the <Link to="/">overview</Link>.
      </Empty>
    </Page>
  );
}

function focusSearchOnSlash(event: KeyboardEvent): void {
  const typing = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  const search = document.querySelector<HTMLInputElement>("input[type=search], input[role=combobox]");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || typing || !search) return;
  event.preventDefault();
  search.focus();
}

export function Shell(): ReactNode {
  const { tenant, can } = useSession();
  const { pathname } = useLocation();
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    addEventListener("keydown", focusSearchOnSlash);
    return () => removeEventListener("keydown", focusSearchOnSlash);
  }, []);

  // As after loading a page: the keyboard goes on from the top of the new content.
  const shownPath = useRef(pathname);
  useEffect(() => {
    if (shownPath.current === pathname) return;
    shownPath.current = pathname;
    main.current?.scrollTo(0, 0);
    main.current?.focus();
  }, [pathname]);

  return (
    <div className="shell">
      <a className="skip button" href="#content">
        Skip to content
      </a>
      <Sidebar />
      <Topbar />
      <main id="content" ref={main} tabIndex={-1}>
        {can("cluster:read") && <ClusterTroubles />}
        {/* The key makes sure that no row of one tenant lingers while those of the next load. */}
        <PageBoundary key={tenant + pathname}>
          <Suspense fallback={<Loading />}>
            <Routes>
              {ROUTES.map((route) => (
                <Route key={route.path} path={route.path} element={<Guarded route={route} />} />
              ))}
              <Route path="*" element={<NotFound />} />
            </Routes>
          </Suspense>
        </PageBoundary>
      </main>
    </div>
  );
}
