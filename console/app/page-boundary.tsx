import { CircleAlert } from "lucide-react";
import { Component, type ReactNode } from "react";
import { messageOf } from "../../shared/contracts/errors.ts";
import { Button } from "../kit/button.tsx";
import { Empty } from "../kit/states.tsx";

type State = Readonly<{ failure?: string }>;

/** Keeps the navigation alive when a page fails, as one does when an upgrade has replaced its file. */
export class PageBoundary extends Component<Readonly<{ children: ReactNode }>, State> {
  override state: State = {};

  static getDerivedStateFromError(error: unknown): State {
    return { failure: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.failure === undefined) return this.props.children;
    return (
      <Empty
        icon={CircleAlert}
        tone="critical"
        title="This page failed"
        action={<Button onClick={() => location.reload()}>Reload</Button>}
      >
        {this.state.failure}
      </Empty>
    );
  }
}
