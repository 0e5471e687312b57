import { LogOut, UserCog } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { leave, useSession } from "../data/session.ts";
import { IconButton } from "../kit/button.tsx";
import { Stacked } from "../kit/table.tsx";
import { useTask } from "../kit/task.ts";

export function Account(): ReactNode {
  const { principal } = useSession();
  const task = useTask();
  return (
    <div className="account">
      <div>
        <Stacked note={principal.role}>{principal.name}</Stacked>
      </div>
      <Link className="button icon" to="/account" aria-label="Your account" title="Your account">
        <UserCog size={15} aria-hidden />
      </Link>
      <IconButton icon={LogOut} label="Sign out" inactive={task.busy} onClick={() => task.run(leave)} />
    </div>
  );
}
