"""Label Studio. The one thing that is ever changed there is a task's `overlap` and `is_labeled`.

The server offers a task that is not `is_labeled` until `overlap` annotations and locks count against it. Repeats and
empty annotations count; ground truth does not; skips count unless the project passes skipped tasks on to others.
"""

import math
from datetime import datetime
from itertools import count
from typing import Any

from crowdflow.base.errors import InputError, quoted
from crowdflow.live.platform import Platform, Submission, TaskState
from crowdflow.live.server import NOT_FOUND, UNAUTHORIZED, Server

PAGE_SIZE = 200  # tasks in one reply, so that none is slow
READINGS = 3  # of a list of tasks that keeps changing length
QUESTION_KINDS = ("choices", "taxonomy", "rating")

Json = dict[str, Any]


class LabelStudio(Platform):
    token_variable = "LABEL_STUDIO_API_KEY"

    def __init__(self, server: Server, token: str, project: int, question: str | None = None) -> None:
        self._server, self._token, self._project = server, token, project
        self._is_personal = token.count(".") == 2  # a JWT, which is exchanged for short-lived access tokens
        self._authorization = self._sign_in() if self._is_personal else f"Token {token}"
        settings = self._call("GET", f"api/projects/{project}/")
        if not isinstance(settings, dict):
            raise InputError(f"{server}: has no project {project}. Check --url and --project.")
        self._skips_count = settings.get("skip_queue") in ("IGNORE_SKIPPED", "REQUEUE_FOR_ME")
        self._question = question
        if controls := settings.get("parsed_label_config"):
            self._choose_question({name for name, each in controls.items() if each["type"].lower() in QUESTION_KINDS})
        self._counted: dict[int, int] = {}  # the annotations that count against each task's overlap

    def tasks(self) -> list[TaskState]:
        try:
            listed = self._list_tasks()
            if self._question is None:
                results = (result for task in listed for each in task["annotations"] for result in each["result"] or [])
                if names := {result["from_name"] for result in results if result.get("type") in QUESTION_KINDS}:
                    self._choose_question(names)
            return [self._state(task) for task in listed]
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self._server}: does not list tasks as Label Studio does. Check --url.") from None

    def accounts(self) -> set[int] | None:
        """All but the token's own, which counts only once it has answered."""
        users, own = (self._call("GET", path, optional=True) for path in ("api/users/", "api/current-user/whoami"))
        if not isinstance(users, list) or not isinstance(own, dict):
            return None
        return {user["id"] for user in users} - {own["id"]}

    def ask_for(self, task: int, answers: int) -> None:
        change = {"overlap": self._counted[task] + answers, "is_labeled": not answers}
        stored = self._call("PATCH", f"api/tasks/{task}/", json=change)
        if stored is not None and any(stored.get(key) != value for key, value in change.items()):  # None: it is deleted
            raise InputError(
                f"{self._server}: did not take the overlap {change['overlap']} for task {task}, so this edition of "
                "Label Studio cannot be steered. Export the answers, and use crowdflow next."
            )

    def _list_tasks(self) -> list[Json]:
        """A task that is deleted between two pages would hide another, so the count must hold from first to last."""
        query = {"project": self._project, "fields": "all", "resolve_uri": "false", "page_size": PAGE_SIZE}
        for _ in range(READINGS):
            tasks: dict[int, Json] = {}
            totals = set()
            for page in count(1):
                reply = self._call("GET", "api/tasks/", params=query | {"page": page})
                if reply is None or not reply["tasks"]:
                    break
                tasks |= {task["id"]: task for task in reply["tasks"]}
                totals.add(reply["total"])
                if len(tasks) >= reply["total"]:
                    break
            if totals <= {len(tasks)}:
                return [tasks[number] for number in sorted(tasks)]
        raise InputError(f"{self._server}: tasks are being added or deleted. Start again once that is over.")

    def _state(self, task: Json) -> TaskState:
        annotations = sorted(task["annotations"], key=lambda each: each["id"])
        truths = [self._label(each) for each in annotations if each.get("ground_truth")]
        submissions = tuple(self._submission(each) for each in annotations if not each.get("ground_truth"))
        counted = self._counted[task["id"]] = sum(self._skips_count or not each.skipped for each in submissions)
        awaited = 0 if task["is_labeled"] else max(task["overlap"] - counted, 0)
        return TaskState(task["id"], submissions, awaited, truths[-1] if truths else None)

    def _submission(self, annotation: Json) -> Submission:
        worker, seconds = annotation["completed_by"], annotation.get("lead_time")
        return Submission(
            worker["id"] if isinstance(worker, dict) else worker or 0,  # 0 stands for accounts that were deleted
            self._label(annotation),
            bool(annotation.get("was_cancelled")),
            datetime.fromisoformat(annotation["created_at"]).timestamp(),
            math.nan if seconds is None or seconds < 0 else float(seconds),
        )

    def _label(self, annotation: Json) -> str | None:
        for result in [] if annotation.get("was_cancelled") else annotation["result"] or []:
            if result.get("from_name") == self._question and result.get("type") in QUESTION_KINDS:
                value = result["value"].get(result["type"])
                chosen = value if isinstance(value, list) else [value]
                parts = ("/".join(each) if isinstance(each, list) else str(each) for each in chosen if each is not None)
                return "|".join(sorted(parts)).strip() or None
        return None

    def _choose_question(self, names: set[str]) -> None:
        where = f"{self._server}, project {self._project}"
        if not names:
            raise InputError(f"{where}: asks for no class. Crowdflow needs a Choices, Taxonomy or Rating tag.")
        if self._question not in names and (self._question is not None or len(names) > 1):
            raise InputError(f"{where}: its questions are {quoted(sorted(names))}. Name one of them with --label.")
        self._question = self._question or min(names)

    def _call(self, method: str, path: str, optional: bool = False, **content: Any) -> Any:
        """The reply's JSON, or None if there is no such thing."""
        reply = self._server.send(method, path, self._authorization, **content)
        if reply.status_code == UNAUTHORIZED and self._is_personal:
            self._authorization = self._sign_in()
            reply = self._server.send(method, path, self._authorization, **content)
        if reply.status_code == UNAUTHORIZED:
            raise self._refusal()
        if reply.status_code == NOT_FOUND or (optional and not reply.is_success):
            return None
        return self._server.content(reply)

    def _sign_in(self) -> str:
        reply = self._server.send("POST", "api/token/refresh/", None, json={"refresh": self._token})
        granted = None if reply.is_client_error else self._server.content(reply)
        if not isinstance(granted, dict) or "access" not in granted:
            raise self._refusal()
        return f"Bearer {granted['access']}"

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._server}: refused the token in {self.token_variable}. It may have expired, or be a legacy token "
            "where those are turned off. Copy a new one from Account & Settings, and start again: the job goes on."
        )
